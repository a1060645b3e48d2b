// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/ofdm.h"

#include <algorithm>
#include <cmath>

namespace gr::ulbc {

ofdm_synthesis::ofdm_synthesis(const numerology& sizes, float gain)
    : d_sizes(sizes), d_scale(gain / std::sqrt(static_cast<float>(sizes.fft_size))),
      d_fft(sizes.fft_size, fourier_transform::inverse)
{
}

void ofdm_synthesis::symbol(const cfloat* subcarriers, int guard, cfloat* samples)
{
    const int size = d_sizes.fft_size;
    const int half = d_sizes.subcarriers / 2;
    const auto scaled = [scale = d_scale](cfloat value) { return value * scale; };
    std::transform(subcarriers, subcarriers + half, d_fft.in() + size - half, scaled);
    std::transform(subcarriers + half, subcarriers + 2 * half, d_fft.in() + 1, scaled);
    const cfloat* body = d_fft.run();
    std::copy_n(body, size, std::copy_n(body + size - guard, guard, samples));
}

void ofdm_synthesis::subframe(const cfloat* grid, cfloat* samples)
{
    for (int s = 0; s < numerology::symbols; ++s)
        symbol(grid + s * d_sizes.subcarriers, d_sizes.guard(s),
               samples + d_sizes.body_start(s) - d_sizes.guard(s));
}

ofdm_analysis::ofdm_analysis(const numerology& sizes)
    : d_sizes(sizes), d_fft(sizes.fft_size, fourier_transform::forward), d_weights(sizes.subcarriers)
{
    weigh(sizes.window_advance(), 1, d_weights.data());
}

void ofdm_analysis::weigh(double advance, cfloat factor, cfloat* weights) const
{
    const double turn = 2 * M_PI * advance / d_sizes.fft_size;
    const std::complex<double> step = std::polar(1.0, turn);
    std::complex<double> weight = std::complex<double>(factor) *
                                  std::polar(1 / std::sqrt(d_sizes.fft_size), turn * d_sizes.frequency(0));
    for (int k = 0; k < d_sizes.subcarriers; ++k, weight *= step) {
        if (k == d_sizes.subcarriers / 2)
            weight *= step;
        weights[k] = cfloat(weight);
    }
}

void ofdm_analysis::transform(const cfloat* weights, cfloat* subcarriers)
{
    const int half = d_sizes.subcarriers / 2;
    const cfloat* bins = d_fft.run();
    std::transform(weights, weights + half, bins + d_sizes.fft_size - half, subcarriers, std::multiplies<>());
    std::transform(weights + half, weights + 2 * half, bins + 1, subcarriers + half, std::multiplies<>());
}

void ofdm_analysis::subframe(const cfloat* samples, cfloat* grid)
{
    for (int s = 0; s < numerology::symbols; ++s) {
        std::copy_n(samples + d_sizes.body_start(s) - d_sizes.window_advance(), d_sizes.fft_size, window());
        transform(d_weights.data(), grid + s * d_sizes.subcarriers);
    }
}

} // namespace gr::ulbc
