// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/reduced_detector.h"

#include <Eigen/Core>

#include <array>

namespace gr::ulbc::detection {
namespace {

using wide_row = std::array<std::complex<double>, max_tx>;
template <int MostColumns>
using wide_columns = Eigen::Matrix<std::complex<double>,
                                   Eigen::Dynamic,
                                   MostColumns == 1 ? 1 : Eigen::Dynamic,
                                   Eigen::ColMajor,
                                   max_array_rx,
                                   MostColumns>;

//! H'H = R'R, in double precision because H'H has the square of H's condition number.
class triangle
{
public:
    triangle(const cfloat* h, std::size_t tx, std::size_t rx)
        : d_h(Eigen::MatrixXcf::Map(h, Eigen::Index(tx), Eigen::Index(rx))
                  .transpose()
                  .cast<std::complex<double>>()),
          d_tx(tx)
    {
        for (std::size_t i = 0; i < tx; ++i)
            for (std::size_t j = i; j < tx; ++j)
                d_rows[i][j] = column(i).dot(column(j));
        for (std::size_t i = 0; i < tx; ++i) {
            const double energy = d_rows[i][i].real();
            for (std::size_t k = 0; k < i; ++k)
                for (std::size_t j = i; j < tx; ++j)
                    d_rows[i][j] -= std::conj(d_rows[k][i]) * d_rows[k][j];
            // A column that depends on the others gets a row of zeros. NaN goes through.
            const double pivot = d_rows[i][i].real();
            d_scales[i] = pivot <= 1e-14 * energy ? 0 : 1 / std::sqrt(pivot);
            for (std::size_t j = i; j < tx; ++j)
                d_rows[i][j] *= d_scales[i];
        }
    }

    void write(cfloat* out) const
    {
        for (std::size_t i = 0; i < d_tx; ++i)
            std::copy_n(d_rows[i].begin(), d_tx, out + i * d_tx);
    }

    //! Q'r, from R'(Q'r) = H'r.
    void project(const cfloat* r, cfloat* out) const
    {
        const wide_columns<1> received =
            Eigen::VectorXcf::Map(r, d_h.rows()).cast<std::complex<double>>();
        wide_row y{};
        for (std::size_t i = 0; i < d_tx; ++i) {
            y[i] = column(i).dot(received);
            for (std::size_t k = 0; k < i; ++k)
                y[i] -= std::conj(d_rows[k][i]) * y[k];
            out[i] = cfloat(y[i] *= d_scales[i]);
        }
    }

private:
    wide_columns<max_tx>::ConstColXpr column(std::size_t i) const
    {
        return d_h.col(Eigen::Index(i));
    }

    wide_columns<max_tx> d_h;
    std::size_t d_tx;
    std::array<wide_row, max_tx> d_rows{};
    std::array<double, max_tx> d_scales{};
};

} // namespace

void reduced_detector::detect(const detector_batch& batch, detector_results& results)
{
    const std::size_t matrices = batch.h.size() / (d_rx * d_tx);
    const std::size_t each = batch.count / matrices; // one, or all
    d_h.resize(matrices * d_tx * d_tx);
    d_r.resize(batch.count * d_tx);
    for (std::size_t m = 0; m < matrices; ++m) {
        const triangle factor(&batch.h[m * d_rx * d_tx], d_tx, d_rx);
        factor.write(&d_h[m * d_tx * d_tx]);
        for (std::size_t i = m * each; i < (m + 1) * each; ++i)
            factor.project(&batch.r[i * d_rx], &d_r[i * d_tx]);
    }
    detector_batch square = batch;
    square.h = d_h;
    square.r = d_r;
    d_square->detect(square, results);
}

} // namespace gr::ulbc::detection
