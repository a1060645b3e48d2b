// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/ofdm.h"

#include "common/sample_kernels.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::ulbc {

ofdm_synthesis::ofdm_synthesis(const numerology& sizes, float gain, float limit)
    : d_sizes(sizes), d_scale(gain / std::sqrt(static_cast<float>(sizes.fft_size))),
      d_limit(limit), d_fft(sizes.fft_size, fourier_transform::inverse)
{
}

void ofdm_synthesis::symbol(const cfloat* subcarriers, int guard, cfloat* samples)
{
    const int size = d_sizes.fft_size;
    const int half = d_sizes.subcarriers / 2;
    const auto scale = [&](const cfloat* from, cfloat* to) {
        volk_32f_s32f_multiply_32f(reinterpret_cast<float*>(to),
                                   reinterpret_cast<const float*>(from), d_scale,
                                   2 * half);
    };
    scale(subcarriers, d_fft.in() + size - half);
    scale(subcarriers + half, d_fft.in() + 1);
    const cfloat* body = d_fft.run();
    d_clipped += clip(body + size - guard, guard, d_limit, samples) +
                 clip(body, size, d_limit, samples + guard);
}

void ofdm_synthesis::subframe(const cfloat* grid, cfloat* samples, subframe_length length)
{
    for (int s = 0; s < numerology::symbols; ++s)
        if (const int place = length.place_of(s); length.has(s))
            symbol(grid + s * d_sizes.subcarriers, d_sizes.guard(place),
                   samples + d_sizes.body_start(place) - d_sizes.guard(place));
}

ofdm_analysis::ofdm_analysis(const numerology& sizes)
    : d_sizes(sizes), d_fft(sizes.fft_size, fourier_transform::forward),
      d_weights(sizes.subcarriers)
{
    weigh(sizes.window_advance(), d_weights.data());
}

void ofdm_analysis::weigh(double advance, cfloat* weights) const
{
    const double step = 2 * M_PI * advance / d_sizes.fft_size;
    const int half = d_sizes.subcarriers / 2;
    for (const int first : {0, half})
        fill_phase_ramp(
            std::polar(1 / std::sqrt(d_sizes.fft_size), step * d_sizes.frequency(first)),
            step, half, weights + first);
}

void ofdm_analysis::transform(const cfloat* window,
                              const cfloat* weights,
                              cfloat* subcarriers,
                              const cfloat* next_window)
{
    const int half = d_sizes.subcarriers / 2;
    const cfloat* bins = d_fft.run(window, nullptr, next_window);
    multiply(bins + d_sizes.fft_size - half, 0, weights, half, subcarriers);
    multiply(bins + 1, 0, weights + half, half, subcarriers + half);
}

void ofdm_analysis::subframe(const cfloat* samples, cfloat* grid)
{
    for (int s = 0; s < numerology::symbols; ++s) {
        std::copy_n(samples + d_sizes.body_start(s) - d_sizes.window_advance(),
                    d_sizes.fft_size, d_fft.in());
        transform(d_fft.in(), d_weights.data(), grid + s * d_sizes.subcarriers);
    }
}

} // namespace gr::ulbc
