// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/band_synthesis.h"

#include "common/dispatch.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/band_synthesis.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

//! Lanes hold consecutive transforms, real and imaginary parts in turn.
template <bool Adding>
HWY_INLINE void turn_row(const cfloat* row, cfloat turn, int count, cfloat* out)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    const hwy::HWY_NAMESPACE::CappedTag<float, 16> d;
    constexpr int width = hwy::HWY_NAMESPACE::MaxLanes(d) / 2;
    const auto real = Set(d, turn.real());
    const auto imag = OddEven(Set(d, turn.imag()), Set(d, -turn.imag()));
    for (; i + width <= count; i += width) {
        const auto x = LoadU(d, reinterpret_cast<const float*>(row + i));
        const auto turned = Add(Mul(x, real), Mul(Reverse2(d, x), imag));
        auto* to = reinterpret_cast<float*>(out + i);
        StoreU(Adding ? Add(LoadU(d, to), turned) : turned, d, to);
    }
#endif
    for (; i < count; ++i)
        out[i] = Adding ? out[i] + row[i] * turn : row[i] * turn;
}

void fold_taps(const std::vector<band_synthesis::fold>& folds,
               const cfloat* gains,
               int stride,
               int count)
{
    for (const band_synthesis::fold tap : folds) {
        if (tap.adds)
            turn_row<true>(tap.turns, *gains, count, tap.input);
        else
            turn_row<false>(tap.turns, *gains, count, tap.input);
        gains += stride;
    }
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(fold_taps);

namespace {

constexpr int transform_size = 64;

} // namespace

band_synthesis::band_synthesis(const numerology& sizes, int earliest, int taps)
    : d_sizes(sizes), d_earliest(earliest), d_count(sizes.fft_size / transform_size),
      d_transforms(transform_size,
                   fourier_transform::forward,
                   fourier_transform::planning::reproducible,
                   d_count)
{
    for (int delay = earliest; delay < earliest + taps; ++delay)
        for (int bin = 0; bin < d_count; ++bin)
            d_turns.emplace_back(
                std::polar(1.0, -2 * M_PI * bin * delay / sizes.fft_size));
}

void band_synthesis::list(const std::vector<int>& taps)
{
    std::fill_n(d_transforms.in(), d_sizes.fft_size, cfloat{});
    d_folds.clear();
    std::array<bool, transform_size> taken{};
    for (const int tap : taps) {
        const int place = (d_earliest + tap) & (transform_size - 1);
        d_folds.push_back(
            {&d_turns[tap * d_count], d_transforms.in() + place * d_count, taken[place]});
        taken[place] = true;
    }
}

void band_synthesis::run(const cfloat* gains, int stride, cfloat* out)
{
    ULBC_DISPATCH(fold_taps)(d_folds, gains, stride, d_count);
    const int half = d_sizes.subcarriers / 2;
    const cfloat* bins = d_transforms.run();
    std::copy_n(bins + 1, half, std::copy_n(bins + d_sizes.fft_size - half, half, out));
}

} // namespace gr::ulbc
#endif
