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

//! Lanes hold consecutive links, real and imaginary parts in turn.
template <bool Adding>
HWY_INLINE void turn_row(const cfloat* row, cfloat turn, int links, cfloat* out)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    const hwy::HWY_NAMESPACE::CappedTag<float, 16> d;
    constexpr int width = hwy::HWY_NAMESPACE::MaxLanes(d) / 2;
    const auto real = Set(d, turn.real());
    const auto imag = OddEven(Set(d, turn.imag()), Set(d, -turn.imag()));
    for (; i + width <= links; i += width) {
        const auto x = LoadU(d, reinterpret_cast<const float*>(row + i));
        const auto turned = Add(Mul(x, real), Mul(Reverse2(d, x), imag));
        auto* to = reinterpret_cast<float*>(out + i);
        StoreU(Adding ? Add(LoadU(d, to), turned) : turned, d, to);
    }
#endif
    for (; i < links; ++i)
        out[i] = Adding ? out[i] + row[i] * turn : row[i] * turn;
}

//! Writes to each row of `out` the sum of the turned rows whose delay modulo 64 is its
//! place. Rows that have none are left alone.
void fold_rows(const std::vector<int>& delays,
               const cfloat* turns,
               const cfloat* rows,
               int links,
               cfloat* out)
{
    std::uint64_t begun = 0;
    for (const int delay : delays) {
        const int place = delay & 63;
        if (begun >> place & 1)
            turn_row<true>(rows, *turns, links, out + place * links);
        else
            turn_row<false>(rows, *turns, links, out + place * links);
        begun |= std::uint64_t{1} << place;
        rows += links;
        ++turns;
    }
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(fold_rows);

band_synthesis::band_synthesis(const numerology& sizes, int links)
    : d_sizes(sizes), d_links(links),
      d_transforms(64,
                   fourier_transform::forward,
                   fourier_transform::planning::reproducible,
                   links)
{
    for (int i = 0; i < sizes.fft_size; ++i)
        d_roots.emplace_back(std::polar(1.0, -2 * M_PI * i / sizes.fft_size));
}

void band_synthesis::run(const std::vector<int>& delays, const cfloat* gains, cfloat* out)
{
    const int size = d_sizes.fft_size;
    const int half = d_sizes.subcarriers / 2;
    const int stride = size / d_transforms.size();
    std::fill_n(d_transforms.in(), d_transforms.size() * d_links, cfloat{});
    d_turns.resize(delays.size());
    d_phases.assign(delays.size(), 0);
    for (int first = 0; first < stride; ++first) {
        for (std::size_t tap = 0; tap < delays.size(); ++tap) {
            int& phase = d_phases[tap];
            d_turns[tap] = d_roots[phase];
            phase += delays[tap];
            phase += phase < 0 ? size : phase >= size ? -size : 0;
        }
        ULBC_DISPATCH(fold_rows)
        (delays, d_turns.data(), gains, d_links, d_transforms.in());
        const cfloat* row = d_transforms.run();
        for (int bin = first; bin < size; bin += stride, row += d_links) {
            if (bin > 0 && bin <= half)
                std::copy_n(row, d_links, out + (half + bin - 1) * d_links);
            else if (bin >= size - half)
                std::copy_n(row, d_links, out + (bin - size + half) * d_links);
        }
    }
}

} // namespace gr::ulbc
#endif
