// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/exciser.h"

#include "common/median.h"
#include "interference/excision_kernels.h"
#include "interference/noise_covariance.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

//! Of sum_nine().
constexpr int smoothing_reach = 4;
//! Room beside the band for the largest CFO, and three subcarriers more.
constexpr int margin_bins = 24;
//! Around a bin that passes the threshold, all go that are so far above the median.
constexpr float skirt_level = 3;
//! Spare antennas do better against an interferer on more than this share of the band, if
//! they leave less of it than the rest of the band holds. For some frames after one, half
//! of it is enough, so that the choice does not waver.
constexpr double widest_notch = 0.32;
constexpr int wide_hold = 16;
//! A lobe of eight antennas is wider than this share of the band, and a smoothed tone
//! narrower than so many bins.
constexpr double narrowest_lobe = 0.08;
constexpr int widest_tone = 16;

} // namespace

// With few links, fading alone makes high peaks. So does one stream from several
// antennas, in format 2's head or data: on a channel of rank 1 it is one link, with lobes
// of up to tx times its mean. An interferer differs in being there before the burst, far
// above the noise.
exciser::exciser(const numerology& sizes, int tx, int streams, int rx)
    : d_rx(rx), d_spares(rx - streams), d_size(2 * sizes.fft_size),
      d_half_band(sizes.subcarriers),
      d_threshold(8 + 32 / static_cast<float>(streams * rx)),
      d_broad_threshold(tx > 1 ? std::max(40.0F, 10.0F * static_cast<float>(tx)) : 0),
      d_forward(d_size / 2, fourier_transform::forward),
      d_inverse(d_size / 2, fourier_transform::inverse), d_spectra(rx, d_size),
      d_overlap(rx, d_size / 2), d_halves(d_size), d_power(d_size), d_mask(d_size),
      d_rising(d_size + 2 * smoothing_reach), d_smoothed(d_size)
{
    for (int i = 0; i < d_size / 2; ++i) {
        d_window.push_back(static_cast<float>(std::pow(std::sin(M_PI * i / d_size), 2)));
        d_twiddles.emplace_back(std::polar(1.0, -2 * M_PI * i / d_size));
    }
    choose(0, d_size / 2 - d_half_band - margin_bins);
    choose(d_size / 2 + d_half_band + margin_bins, d_size);
    d_outside.assign(d_mask.begin(), d_mask.end());
}

bool exciser::examine(const sample_view& view, std::int64_t end)
{
    const int half = d_size / 2;
    std::fill(d_power.begin(), d_power.end(), 0);
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        const float energy = static_cast<float>(d_size) *
                             split_frame(view.at(antenna, end - d_size), d_window.data(),
                                         d_twiddles.data(), half, d_halves.data());
        d_scales[antenna] = std::isnormal(energy) ? 1 / std::sqrt(energy) : 0;
        for (const int first : {half, 0}) {
            const cfloat* bins =
                d_forward.run(&d_halves[first], d_spectra[antenna] + first);
            if (std::isnormal(energy)) // each antenna counts the same, whatever its gain
                add_powers(bins, 1 / energy, half, &d_power[first]);
        }
    }
    smooth();
    return mark_bins();
}

void exciser::smooth()
{
    const int size = d_size;
    float* rising = &d_rising[smoothing_reach];
    for (const int first : {0, size / 4}) {
        const float* even = &d_power[first];
        float* to = rising + size / 2 - 2 * first;
        for (int i = 0; i < size / 4; ++i) {
            to[2 * i] = even[i];
            to[2 * i + 1] = even[size / 2 + i];
        }
    }
    std::fill_n(rising + size / 2 - 1, 3, 0); // the synchroniser takes care of DC
    sum_nine(d_rising.data(), size, d_smoothed.data());
}

//! Where the spectra and the mask have this bin of d_smoothed.
int exciser::place_of(int index) const
{
    const int half = d_size / 2;
    const int bin = index < half ? index + half : index - half;
    return bin % 2 * half + bin / 2;
}

//! The power of a bin in this range of d_smoothed, once spare antennas have done their
//! best.
float exciser::left_by_spares(int first, int end) const
{
    noise_covariance covariance(d_rx);
    std::array<cfloat, max_rx> values;
    for (int i = first; i < end; i += 1 + (end - first) / 128) {
        for (int antenna = 0; antenna < d_rx; ++antenna)
            values[antenna] = d_spectra[antenna][place_of(i)] * d_scales[antenna];
        covariance.add(values.data());
    }
    return covariance.power_beyond(d_spares);
}

//! Marks these bins of d_smoothed to be subtracted.
void exciser::choose(int first, int end)
{
    for (int i = first; i < end; ++i)
        d_mask[place_of(i)] = 1 / static_cast<float>(d_size);
}

bool exciser::mark_bins()
{
    const float* smoothed = d_smoothed.data();
    d_in_band.clear();
    for (int i = -d_half_band; i < d_half_band; i += 2 * smoothing_reach)
        d_in_band.push_back(smoothed[d_size / 2 + i]);
    const float median = std::max(median_of(d_in_band), 1e-9F); // above rounding errors

    std::copy(d_outside.begin(), d_outside.end(), d_mask.begin());
    const double widest = 2 * d_half_band * widest_notch / (d_wide_frames > 0 ? 2 : 1);
    d_wide_frames = std::max(d_wide_frames - 1, 0);
    d_broad_frames = std::max(d_broad_frames - 1, 0);
    bool marked = false;
    int end = 0;
    while (true) {
        int start = end + find_above(smoothed + end, d_size - end, d_threshold * median);
        if (start == d_size)
            break;
        for (end = start; end < d_size && smoothed[end] > skirt_level * median;)
            ++end;
        while (start > 0 && smoothed[start - 1] > skirt_level * median)
            --start;
        const int in_band = std::min(end, d_size / 2 + d_half_band) -
                            std::max(start, d_size / 2 - d_half_band);
        if (in_band > std::max<double>(2 * d_half_band * narrowest_lobe, widest_tone)) {
            if (d_broad_frames == 0 &&
                *std::max_element(smoothed + start, smoothed + end) <
                    d_broad_threshold * median)
                continue;
            d_broad_frames = wide_hold;
        }
        if (d_spares > 0 && in_band > widest &&
            left_by_spares(start, end) < median / (2 * smoothing_reach + 1)) {
            d_wide_frames = wide_hold;
            continue;
        }
        choose(start, end);
        marked = true;
    }
    return marked;
}

void exciser::subtract(cfloat* const* first_half)
{
    const int half = d_size / 2;
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        for (const int first : {0, half}) {
            weigh(d_spectra[antenna] + first, &d_mask[first], half, d_inverse.in());
            d_inverse.run(d_inverse.in(), &d_halves[first]);
        }
        subtract_frame(d_halves.data(), d_twiddles.data(), half, d_overlap[antenna],
                       first_half[antenna]);
    }
}

void exciser::forget_overlap() { std::fill_n(d_overlap[0], d_rx * d_size / 2, 0); }

} // namespace gr::ulbc
