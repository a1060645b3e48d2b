// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/exciser.h"

#include "common/median.h"
#include "common/sample_kernels.h"

#include <numeric>

namespace gr::ulbc {
namespace {

constexpr int smoothing_reach = 4;
//! Room beside the band for the largest CFO, and three subcarriers more.
constexpr int margin_bins = 24;
//! Around a bin that passes the threshold, all go that are so far above the median.
constexpr float skirt_level = 3;

} // namespace

// With few links, fading alone makes high peaks.
exciser::exciser(const numerology& sizes, int tx, int rx)
    : d_rx(rx), d_size(2 * sizes.fft_size), d_half_band(sizes.subcarriers),
      d_threshold(8 + 32 / static_cast<float>(tx * rx)),
      d_forward(d_size, fourier_transform::forward),
      d_inverse(d_size, fourier_transform::inverse), d_spectra(rx, d_size),
      d_overlap(rx, d_size / 2), d_window(d_size), d_power(d_size + 2 * smoothing_reach),
      d_smoothed(d_size), d_mask(d_size)
{
    // The sign moves DC to the middle bin, so that frequencies rise.
    for (int i = 0; i < d_size; ++i)
        d_window[i] = static_cast<float>(std::pow(std::sin(M_PI * i / d_size), 2)) *
                      (i % 2 ? -1.0F : 1.0F);
}

bool exciser::examine(const sample_view& view, std::int64_t end)
{
    std::fill(d_power.begin(), d_power.end(), 0);
    float* power = &d_power[smoothing_reach];
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        weigh(view.at(antenna, end - d_size), d_window.data(), d_size, d_forward.in());
        const cfloat* bins = d_spectra[antenna];
        std::copy_n(d_forward.run(), d_size, d_spectra[antenna]);
        // Each antenna counts the same, whatever its gain.
        const float energy = measure_powers(bins, d_size).sum;
        if (!std::isnormal(energy))
            continue;
        const float weight = 1 / energy;
        for (int i = 0; i < d_size; ++i)
            power[i] += weight * std::norm(bins[i]);
    }
    std::fill_n(power + d_size / 2 - 1, 3, 0); // the synchroniser takes care of DC
    smooth();
    return mark_bins();
}

void exciser::smooth()
{
    const float* power = d_power.data();
    float* sums = d_smoothed.data();
    for (int i = 0, end = d_size; i < end; ++i)
        sums[i] = std::accumulate(power + i, power + i + 2 * smoothing_reach + 1, 0.0F);
}

bool exciser::mark_bins()
{
    const int middle = d_size / 2;
    d_in_band.clear();
    for (int i = -d_half_band; i < d_half_band; i += 2 * smoothing_reach)
        d_in_band.push_back(d_smoothed[middle + i]);
    const float median = std::max(median_of(d_in_band), 1e-9F); // above rounding errors

    const float chosen = 1 / static_cast<float>(d_size);
    std::fill(d_mask.begin(), d_mask.end(), chosen);
    std::fill_n(&d_mask[middle - d_half_band - margin_bins],
                2 * (d_half_band + margin_bins), 0);
    bool found = false;
    for (int i = 0; i < d_size; ++i) {
        if (d_smoothed[i] <= d_threshold * median)
            continue;
        found = true;
        for (int j = i; j >= 0 && d_smoothed[j] > skirt_level * median; --j)
            d_mask[j] = chosen;
        for (; i < d_size && d_smoothed[i] > skirt_level * median; ++i)
            d_mask[i] = chosen;
    }
    return found;
}

void exciser::subtract(cfloat* const* first_half)
{
    const int half = d_size / 2;
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        weigh(d_spectra[antenna], d_mask.data(), d_size, d_inverse.in());
        const cfloat* excised = d_inverse.run();
        cfloat* samples = first_half[antenna];
        cfloat* overlap = d_overlap[antenna];
        for (int i = 0; i < half; i += 2) {
            samples[i] -= overlap[i] + excised[i];
            samples[i + 1] += overlap[i + 1] + excised[i + 1];
        }
        std::copy_n(excised + half, half, overlap);
    }
}

void exciser::forget_overlap() { std::fill_n(d_overlap[0], d_rx * d_size / 2, 0); }

} // namespace gr::ulbc
