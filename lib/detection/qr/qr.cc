// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/qr/qr.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/qr/qr.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/qr/cholesky-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Writes R and y of the QR decomposition, in units of the amplitudes' spacing.
template <class Size>
HWY_INLINE void store(const qr_plan& plan, const factors<Size>& f, int lane, tile& out)
{
    const int tx = Size::tx(plan);
    const auto put = [&](vec value, int row)
                         HWY_ATTR { Store(value, d, out.rows[row] + lane); };
    const vec per_spacing = Set(d, 1 / plan.spacing);
    word_vec antennas = Zero(du);
    Size::each(0, tx, [&](int k) HWY_ATTR {
        antennas = Or(antennas, ShiftLeftSame(BitCast(du, f.antenna[k]), 4 * k));
        const vec length = Sqrt(f.square[k]);
        put(length, tile::diagonal_row(2 * k));
        const complex_vec y = scaled(f.u[tx][k], Mul(length, per_spacing));
        put(y.real, tile::y_row(2 * k));
        put(y.imag, tile::y_row(2 * k + 1));
        for (int j = k + 1; j < tx; ++j) {
            const complex_vec entry = scaled(f.u[j][k], length);
            put(entry.real, tile::r_row(k, j));
            put(entry.imag, tile::r_row(k, j) + 1);
        }
    });
    Store(antennas, du, out.antennas + lane);
    Store(Mul(f.noise, Mul(per_spacing, per_spacing)), d, out.noise + lane);
    Store(f.ridge, d, out.ridge + lane);
    Store(BitCast(di, f.erased), di, out.erased + lane);
}

template <class Size>
HWY_FLATTEN HWY_NOINLINE void decompose_sized(const qr_plan plan,
                                              const detector_input& input,
                                              std::size_t first,
                                              int count,
                                              tile& out)
{
    cholesky<Size, intent::search> decomposition(plan);
    decomposition.run(input, first, count);
    for (int lane = 0; lane < count; lane += lanes)
        store(plan, decomposition.parts[lane / lanes], lane, out);
}

void decompose(const qr_plan& plan,
               const detector_input& input,
               std::size_t first,
               int count,
               tile& out)
{
    with_antenna_counts(plan, [&](auto size) HWY_ATTR {
        decompose_sized<decltype(size)>(plan, input, first, count, out);
    });
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(decompose);

void triangularise(const qr_plan& plan,
                   const detector_input& input,
                   std::size_t first,
                   int count,
                   tile& out)
{
    ULBC_DISPATCH(decompose)(plan, input, first, count, out);
}

} // namespace gr::ulbc::detection
#endif
