// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/normal_equations.h"

#include "common/dispatch.h"
#include "common/unroll.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/normal_equations.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Lanes hold consecutive columns, so every step takes multiples of some rows from
// another. The matrix becomes L', with the inverses of its diagonal.
constexpr int block = normal_equations::block;
constexpr hn::CappedTag<double, block / 2> d;
constexpr int lanes = hn::MaxLanes(d);

//! Values that stand `stride` apart.
struct strided {
    const double* first;
    std::ptrdiff_t stride;
};

//! One block: out = scale (out - the sum over j < terms of factors[j] rows[j]). Even and
//! odd terms have sums of their own, so that none waits for the last.
HWY_INLINE void
reduce(strided factors, strided rows, int terms, double scale, double* out)
{
    hn::Vec<decltype(d)> sums[2][block / lanes];
    FOR_EACH (b, block / lanes) {
        sums[0][b] = Load(d, out + b * lanes);
        sums[1][b] = Zero(d);
    }
    const auto take = [&](int half) HWY_ATTR {
        const auto factor = Set(d, *factors.first);
        FOR_EACH (b, block / lanes)
            sums[half][b] =
                NegMulAdd(factor, Load(d, rows.first + b * lanes), sums[half][b]);
        factors.first += factors.stride;
        rows.first += rows.stride;
    };
    for (; terms >= 2; terms -= 2) {
        take(0);
        take(1);
    }
    if (terms)
        take(0);
    FOR_EACH (b, block / lanes)
        Store(Mul(Add(sums[0][b], sums[1][b]), Set(d, scale)), d, out + b * lanes);
}

HWY_INLINE void add_squares(const double* values, double* sums)
{
    FOR_EACH (b, block / lanes) {
        const auto x = Load(d, values + b * lanes);
        Store(MulAdd(x, x, Load(d, sums + b * lanes)), d, sums + b * lanes);
    }
}

HWY_INLINE void factorise(double* matrix, int size)
{
    const std::ptrdiff_t stride = normal_equations::padded(size);
    for (int i = 0; i < size; ++i) {
        double* row = matrix + i * stride;
        const int first = i / block * block;
        reduce({matrix + i, stride}, {matrix + first, stride}, i, 1, row + first);
        const double scale = 1 / std::sqrt(row[i]);
        reduce({}, {}, 0, scale, row + first);
        for (int at = first + block; at < size; at += block)
            reduce({matrix + i, stride}, {matrix + at, stride}, i, scale, row + at);
        row[i] = scale;
    }
}

double solve_system(double* matrix, int size, double* sides, int columns)
{
    factorise(matrix, size);
    const std::ptrdiff_t stride = normal_equations::padded(size);
    const std::ptrdiff_t width = normal_equations::padded(columns);
    HWY_ALIGN double squares[block] = {};
    for (double* part = sides; part < sides + columns; part += block) {
        for (int i = 0; i < size; ++i) {
            reduce({matrix + i, stride}, {part, width}, i, matrix[i * stride + i],
                   part + i * width);
            add_squares(part + i * width, squares);
        }
        for (int i = size - 1; i >= 0; --i) // from the last row, which is the oldest
            reduce({matrix + i * stride + size - 1, -1},
                   {part + (size - 1) * width, -width}, size - 1 - i,
                   matrix[i * stride + i], part + i * width);
    }
    double sum = 0;
    for (const double square : squares)
        sum += square;
    return sum;
}

//! The squared lengths of the columns of L's inverse. `work` has a block for each row.
void invert_diagonal(const double* matrix, int size, double* work, double* diagonal)
{
    const std::ptrdiff_t stride = normal_equations::padded(size);
    for (int first = 0; first < size; first += block) {
        std::fill_n(work, (size - first) * block, 0);
        for (int i = 0; first + i < size; ++i) {
            if (i < block)
                work[i * block + i] = 1;
            reduce({matrix + first * stride + first + i, stride}, {work, block}, i,
                   matrix[(first + i) * (stride + 1)], work + i * block);
            add_squares(work + i * block, diagonal + first);
        }
    }
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(solve_system);
HWY_EXPORT(invert_diagonal);

void normal_equations::reset(int size, int columns)
{
    d_size = size;
    d_columns = columns;
    d_matrix.assign(size * padded(size), 0);
    d_sides.assign(size * padded(columns), 0);
}

double normal_equations::solve()
{
    return ULBC_DISPATCH(solve_system)(d_matrix.data(), d_size, d_sides.data(),
                                       d_columns);
}

const double* normal_equations::inverse_diagonal()
{
    d_inverse.assign(padded(d_size) + d_size * block, 0);
    ULBC_DISPATCH(invert_diagonal)
    (d_matrix.data(), d_size, d_inverse.data() + padded(d_size), d_inverse.data());
    return d_inverse.data();
}

} // namespace gr::ulbc
#endif
