// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/align/aligned_allocator.hpp>

#include <cstddef>
#include <vector>

namespace gr::ulbc {

/*!
 * Solves A X = B for a real, positive definite A and many columns, by Cholesky's method:
 * A = L L'. Eigen is compiled for the baseline instruction set alone, and takes four
 * times as long.
 *
 * It works in double precision, because taps a sample apart oversample the band, and only
 * a ridge of the size of the noise keeps their Gram matrix from being singular.
 */
class normal_equations
{
public:
    //! Rows are processed in blocks of this many values.
    static constexpr int block = 16;

    //! Starts a system of zeros.
    void reset(int size, int columns);

    //! A row of A. Only what stands on and after the diagonal is read.
    double* matrix(int row) { return &d_matrix[row * padded(d_size)]; }
    //! A row of B, and after solve() of X.
    double* sides(int row) { return &d_sides[row * padded(d_columns)]; }

    //! Returns the sum of the products of B and X.
    double solve();
    //! After solve(): the diagonal of A's inverse.
    const double* inverse_diagonal();

    static constexpr std::ptrdiff_t padded(int count)
    {
        return (count + block - 1) / block * block;
    }

private:
    int d_size = 0;
    int d_columns = 0;
    std::vector<double, boost::alignment::aligned_allocator<double, 64>> d_matrix,
        d_sides, d_inverse;
};

} // namespace gr::ulbc
