// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/qam.h>

#include "common/dispatch.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "qam/demap.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/*
 * Lanes hold the real and imaginary parts of consecutive symbols: the two axes are
 * independent. With amplitudes at the odd integers, each bit is the sign of a value t,
 * and the next bit's t is this one folded about zero. The nearest amplitude of the other
 * sign is at distance |t| + 1.
 */
void demap_symbols(const qam& constellation, const cfloat* symbols,
                   const float* noise_variance, std::size_t count, float clip, float* llr)
{
    constexpr std::size_t batch = 64;
    const hn::CappedTag<float, 16> d;
    const int axis_bits = constellation.axis_bits();
    const float unit = constellation.spacing() / 2;
    const auto one = Set(d, 1);
    HWY_ALIGN float axes[2 * batch] = {};
    HWY_ALIGN float noise[2 * batch] = {};
    HWY_ALIGN float planes[4][2 * batch];

    for (std::size_t first = 0; first < count; first += batch) {
        const std::size_t size = std::min(batch, count - first);
        std::memcpy(axes, symbols + first, size * sizeof(cfloat));
        for (std::size_t i = 0; i < size; ++i) {
            const bool finite = std::isfinite(axes[2 * i]) && std::isfinite(axes[2 * i + 1]);
            noise[2 * i] = noise[2 * i + 1] = finite ? noise_variance[first + i] : NAN;
        }
        for (std::size_t i = 0; i < 2 * size; i += Lanes(d)) {
            const auto variance = Load(d, noise + i);
            const auto weight = Div(Set(d, unit * unit), Max(variance, Set(d, 1e-20F)));
            auto t = Clamp(Mul(Load(d, axes + i), Set(d, 1 / unit)), Set(d, -1e9F), Set(d, 1e9F));
            for (int bit = 0; bit < axis_bits; ++bit) {
                const auto half = static_cast<float>(1 << (axis_bits - 1 - bit));
                const auto magnitude = Abs(t);
                // The nearest amplitude of the same sign is 2 * rank + 1.
                const auto rank = Min(Floor(Mul(magnitude, Set(d, 0.5F))), Set(d, half - 1));
                const auto gap = Mul(Mul(Set(d, 4), Add(rank, one)), Sub(magnitude, rank));
                const auto value = CopySign(Min(Mul(gap, weight), Set(d, clip)), Neg(t));
                Store(IfThenZeroElse(IsNaN(variance), value), d, planes[bit] + i);
                t = Sub(Set(d, half), magnitude);
            }
        }
        for (int bit = 0; bit < axis_bits; ++bit)
            for (std::size_t i = 0; i < size; ++i)
                std::memcpy(llr + 2 * ((first + i) * axis_bits + bit), planes[bit] + 2 * i,
                            2 * sizeof(float));
    }
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(demap_symbols);

void qam::demap(const cfloat* symbols, const float* noise_variance, std::size_t count,
                float clip, float* llr) const
{
    ULBC_DISPATCH(demap_symbols)(*this, symbols, noise_variance, count,
                                 std::min(clip, largest_llr), llr);
}

} // namespace gr::ulbc
#endif
