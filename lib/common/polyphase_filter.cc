// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/polyphase_filter.h>

#include "common/dispatch.h"
#include "common/require.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/polyphase_filter.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

//! Lanes hold consecutive samples of the real or of the imaginary plane. The length is a
//! multiple of 8. VOLK 2.5's dot product is no choice: it faults on taps that are not
//! aligned.
cfloat
dot_planes(const float* real, const float* imag, const float* taps, std::size_t length)
{
    const hwy::HWY_NAMESPACE::CappedTag<float, 8> d;
    auto real_sum = Zero(d);
    auto imag_sum = Zero(d);
    for (std::size_t i = 0; i < length; i += Lanes(d)) {
        real_sum = MulAdd(LoadU(d, real + i), LoadU(d, taps + i), real_sum);
        imag_sum = MulAdd(LoadU(d, imag + i), LoadU(d, taps + i), imag_sum);
    }
    return {GetLane(SumOfLanes(d, real_sum)), GetLane(SumOfLanes(d, imag_sum))};
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(dot_planes);

polyphase_filter::polyphase_filter(int up, int down, const std::vector<float>& taps)
    : d_up(up), d_down(down), d_delay(taps.size() / 2)
{
    require(up > 0 && down > 0 && taps.size() % 2 == 1,
            "a polyphase filter needs a positive ratio and an odd number of taps");
    constexpr std::size_t step = 8;
    d_length = (taps.size() / d_up / step + 1) * step;
    d_taps.resize(d_up * d_length);
    for (std::size_t i = 0; i < taps.size(); ++i)
        d_taps[i % d_up * d_length + d_length - 1 - i / d_up] =
            static_cast<float>(up) * taps[i];
}

void polyphase_filter::apply(const cfloat* in,
                             std::size_t samples,
                             std::size_t channels,
                             std::size_t first,
                             std::size_t count,
                             cfloat* out) const
{
    const std::size_t start = first * d_down + d_delay;
    std::vector<float> real(d_length +
                            std::max(samples, (start + count * d_down) / d_up));
    std::vector<float> imag(real.size());
    const auto dot = ULBC_DISPATCH(dot_planes);
    for (std::size_t channel = 0; channel < channels; ++channel) {
        for (std::size_t n = 0; n < samples; ++n) {
            real[d_length - 1 + n] = in[n * channels + channel].real();
            imag[d_length - 1 + n] = in[n * channels + channel].imag();
        }
        std::size_t oldest = start / d_up;
        std::size_t phase = start % d_up;
        for (std::size_t m = 0; m < count; ++m) {
            out[m * channels + channel] =
                dot(&real[oldest], &imag[oldest], &d_taps[phase * d_length], d_length);
            for (phase += d_down; phase >= d_up; phase -= d_up)
                ++oldest;
        }
    }
}

} // namespace gr::ulbc
#endif
