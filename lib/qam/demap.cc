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

#include "qam/demap-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! Lanes hold the real and imaginary parts of consecutive symbols:
//! the axes are independent.
void demap_symbols(const qam& constellation,
                   const cfloat* symbols,
                   const float* noise_variance,
                   std::size_t count,
                   float clip,
                   float* llr)
{
    constexpr std::size_t batch = 64;
    const hn::CappedTag<float, 16> d;
    const int axis_bits = constellation.axis_bits();
    const float spacing = constellation.spacing();
    HWY_ALIGN float axes[2 * batch] = {};
    HWY_ALIGN float noise[2 * batch] = {};
    HWY_ALIGN float planes[4][2 * batch];

    for (std::size_t first = 0; first < count; first += batch) {
        const std::size_t size = std::min(batch, count - first);
        std::memcpy(axes, symbols + first, size * sizeof(cfloat));
        for (std::size_t i = 0; i < size; ++i) {
            const bool finite =
                std::isfinite(axes[2 * i]) && std::isfinite(axes[2 * i + 1]);
            noise[2 * i] = noise[2 * i + 1] = finite ? noise_variance[first + i] : NAN;
        }
        for (std::size_t i = 0; i < 2 * size; i += Lanes(d)) {
            const auto variance = Load(d, noise + i);
            hn::Vec<decltype(d)> values[4];
            demap_axis(Mul(Load(d, axes + i), Set(d, 1 / spacing)),
                       Div(Set(d, spacing * spacing), Max(variance, Set(d, 1e-20F))),
                       axis_bits, clip, values, 1);
            for (int bit = 0; bit < axis_bits; ++bit)
                Store(IfThenZeroElse(IsNaN(variance), values[bit]), d, planes[bit] + i);
        }
        for (int bit = 0; bit < axis_bits; ++bit)
            for (std::size_t i = 0; i < size; ++i)
                std::memcpy(llr + 2 * ((first + i) * axis_bits + bit),
                            planes[bit] + 2 * i, 2 * sizeof(float));
    }
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(demap_symbols);

void qam::demap(const cfloat* symbols,
                const float* noise_variance,
                std::size_t count,
                float clip,
                float* llr) const
{
    ULBC_DISPATCH(demap_symbols)
    (*this, symbols, noise_variance, count, std::min(clip, largest_llr), llr);
}

} // namespace gr::ulbc
#endif
