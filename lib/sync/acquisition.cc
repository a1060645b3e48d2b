// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/acquisition.h"

#include "common/sample_kernels.h"
#include "sync/window_placement.h"

#include <algorithm>
#include <numeric>

namespace gr::ulbc {

namespace {

//! Format 2's preamble passes the threshold ten times over at the lowest MCS. So it is
//! held to one this much higher, and adds next to no false alarms to format 1's.
constexpr int format_2_margin = 2;

} // namespace

void acquired_burst::allow_for_cyclic_delays(const numerology& sizes, int ports)
{
    const double mean = 0.5 * (ports - 1) * sizes.fft_size / sizes.subcarriers;
    const auto late =
        static_cast<int>(std::lround(std::max(mean - std::max(mean_delay, 0.0), 0.0)));
    aligned.start -= late;
    aligned.advance = std::max(aligned.advance - late, 0);
}

acquisition::reference::reference(const numerology& sizes, const preamble& known)
    : tx(known.antennas())
{
    const int half = sizes.subcarriers / 2;
    for (int symbol = 0; symbol < preamble::symbols; ++symbol) {
        steps[symbol].resize(half + 1);
        for (int antenna = 0; antenna < tx; ++antenna) {
            const cfloat* values = known.values(antenna, symbol);
            std::vector<cfloat>& own = conjugates.emplace_back(half + 1);
            for (int k = 0; k < sizes.subcarriers; ++k)
                if (const int f = sizes.frequency(k); (f & 1) == symbol)
                    own[(f + half) / 2] = std::conj(values[k]);
            for (int i = 0; i < half; ++i)
                steps[symbol][i] += own[i] * std::conj(own[i + 1]);
        }
    }
}

acquisition::acquisition(const numerology& sizes, int tx, int rx)
    : d_sizes(sizes), d_rx(rx), d_references{reference(sizes, preamble(sizes, tx)),
                                             reference(sizes, preamble(sizes))},
      d_to_delay(sizes.fft_size / 2, fourier_transform::inverse),
      d_bins(preamble::symbols * rx * sizes.fft_size / 2),
      d_steps(sizes.subcarriers / 2 + 1 + largest_shift), d_profile(sizes.fft_size / 2)
{
}

cfloat* acquisition::bins(int symbol, int antenna)
{
    // The band's edge is at an even frequency in every bandwidth.
    const int size = d_sizes.fft_size / 2;
    return &d_bins[(symbol * d_rx + antenna) * size +
                   (size - d_sizes.subcarriers / 2) / 2];
}

// Steady DC gives the same in both symbols, and so cancels.
double acquisition::fractional_offset(const sample_view& view,
                                      const preamble_candidate& candidate) const
{
    const int half = d_sizes.fft_size / 2;
    lag_sums first{};
    lag_sums second{};
    view.sum(d_rx, candidate.window + half, half, half, first);
    view.sum(d_rx, candidate.window + preamble::symbol_samples(d_sizes) + half, half,
             half, second);
    return std::arg(first.correlation - second.correlation) / M_PI;
}

std::optional<acquired_burst> acquisition::acquire(const sample_view& view,
                                                   const preamble_candidate& candidate,
                                                   symbol_reader& reader)
{
    const int size = d_sizes.fft_size;
    const int guard = preamble::guard(d_sizes);
    alignment found{
        static_cast<double>(candidate.window - guard), 0, candidate.carrier_offset, {}};
    const double purity = std::clamp(candidate.purity, 0.05, 1.0);
    found.carrier_doubt =
        std::sqrt((1 - purity * purity) / (2 * size * d_rx)) / (M_PI * purity);
    const int span = 2 * size + guard;
    lag_sums whole{};
    view.sum(d_rx, candidate.window, span, 0, whole);
    for (int antenna = 0; antenna < d_rx; ++antenna)
        found.dc[antenna] = whole.sums[antenna] / static_cast<float>(span);

    reader.align(found, 0);
    for (int symbol = 0; symbol < preamble::symbols; ++symbol) {
        for (int antenna = 0; antenna < d_rx; ++antenna) {
            const cfloat* spectrum =
                reader.spectrum(view, guard + symbol * (size + guard), antenna);
            cfloat* at_dc = bins(symbol, antenna) + d_sizes.subcarriers / 4;
            for (int i = 0; i < size / 4; ++i) {
                at_dc[i] = spectrum[2 * i + symbol];
                at_dc[i - size / 4] = spectrum[size / 2 + 2 * i + symbol];
            }
        }
    }
    const std::optional<match> best = find_shift(candidate.faint);
    if (!best)
        return {};
    found.carrier_offset += best->shift;
    measure_profile(d_references.at(best->format - 1), best->shift);
    acquired_burst burst{found, best->format};
    place_window(burst);
    return burst;
}

//! The step from one of a symbol's frequencies to the next hardly depends on the channel
//! or the timing, so the known steps match at the right shift alone.
std::optional<acquisition::match> acquisition::find_shift(bool faint)
{
    constexpr int shifts = largest_shift + 1;
    std::array<std::complex<double>, 2 * shifts> matches{}; // by format and shift
    double by_chance = 0; // the mean square of a match with the wrong values
    const int known = d_sizes.subcarriers / 2 + 1;
    const int count = known + largest_shift;
    for (int symbol = 0; symbol < preamble::symbols; ++symbol) {
        std::fill(d_steps.begin(), d_steps.end(), 0);
        for (int antenna = 0; antenna < d_rx; ++antenna) {
            const cfloat* own = bins(symbol, antenna) - largest_shift / 2;
            for (int i = 0; i < count; ++i)
                d_steps[i] += own[i + 1] * std::conj(own[i]);
        }
        for (const std::complex<double> step : d_steps)
            by_chance += 4.0 * std::norm(step);
        for (int i = 0; i < 2 * shifts; ++i) {
            const reference& own = d_references.at(i / shifts);
            matches[i] += std::complex<double>(correlate(
                              &d_steps[i % shifts], own.steps[symbol].data(), known)) /
                          std::sqrt(i < shifts ? own.tx : format_2_margin);
        }
    }
    const auto* best = std::max_element(
        matches.begin(), matches.end(),
        [](const auto& a, const auto& b) { return std::norm(a) < std::norm(b); });
    if (!(std::norm(*best) > (faint ? 8 : 5) * by_chance))
        return {};
    const auto place = static_cast<int>(best - matches.begin());
    return match{1 + place / shifts, 2 * (place % shifts) - largest_shift};
}

//! The power of every link's impulse response. Noise and the other antennas make a floor,
//! which is taken off.
void acquisition::measure_profile(const reference& known, int shift)
{
    const int links = known.tx * d_rx;
    const int size = d_to_delay.size();
    std::fill(d_profile.begin(), d_profile.end(), 0.0F);
    for (int link = 0; link < links; ++link) {
        // One symbol for each link is enough when there are several.
        for (int symbol = 0; symbol < preamble::symbols; ++symbol) {
            if (links > 4 && symbol != (link / d_rx + link % d_rx) % 2)
                continue;
            // Where the band starts in the transform turns the response, and no more.
            const std::vector<cfloat>& values =
                known.conjugates[symbol * known.tx + link / d_rx];
            multiply(bins(symbol, link % d_rx) + shift / 2, 0, values.data(),
                     static_cast<int>(values.size()), d_to_delay.in());
            const cfloat* response = d_to_delay.run();
            add_powers(response + size / 2, 1, size / 2, d_profile.data());
            add_powers(response, 1, size / 2, d_profile.data() + size / 2);
        }
    }
    const float mean = std::accumulate(d_profile.begin(), d_profile.end(), 0.0F) /
                       static_cast<float>(size);
    const float peak = *std::max_element(d_profile.begin(), d_profile.end());
    const float threshold =
        std::min(mean * (1 + 5 / std::sqrt(static_cast<float>(links))), 0.7F * peak);
    for (float& power : d_profile)
        power = std::max(power - threshold, 0.0F);
}

//! The start is at the first strong path.
void acquisition::place_window(acquired_burst& found)
{
    const int size = static_cast<int>(d_profile.size());
    // The profile is cyclic. Format 2's cyclic delays would wrap round its late end.
    const int lean = found.format > 1 ? size / 8 : 0;
    std::rotate(d_profile.begin(), d_profile.begin() + lean, d_profile.end());
    const double total = std::accumulate(d_profile.begin(), d_profile.end(), 0.0);
    int first_path = 0;
    for (double sum = d_profile[0]; sum < 0.1 * total && first_path + 1 < size;)
        sum += d_profile[++first_path];
    for (int i = 0; i < size && total > 0; ++i)
        found.mean_delay += (i - first_path) * static_cast<double>(d_profile[i]) / total;
    found.aligned.advance =
        best_advance(d_sizes, find_echoes(d_sizes, d_profile, -first_path, 0));
    const int quarter_symbol = size / 2;
    found.aligned.start += first_path + lean - quarter_symbol;
}

} // namespace gr::ulbc
