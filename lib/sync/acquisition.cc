// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/acquisition.h"

#include "common/sample_kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::ulbc {

acquisition::acquisition(const numerology& sizes, int tx, int rx)
    : d_sizes(sizes), d_tx(tx), d_rx(rx), d_preamble(sizes, tx),
      d_to_delay(sizes.fft_size / 2, fourier_transform::inverse),
      d_bins(preamble::symbols * rx * sizes.fft_size), d_steps(sizes.fft_size),
      d_profile(sizes.fft_size / 2)
{
    // Each known value times the conjugate of the one two frequencies up,
    // over the antennas.
    for (int symbol = 0; symbol < preamble::symbols; ++symbol) {
        d_known_steps[symbol].resize(sizes.subcarriers);
        for (int antenna = 0; antenna < tx; ++antenna) {
            const cfloat* values = d_preamble.values(antenna, symbol);
            for (int k = 0; k + 2 < sizes.subcarriers; ++k)
                if (sizes.frequency(k + 2) == sizes.frequency(k) + 2)
                    d_known_steps[symbol][k] += values[k] * std::conj(values[k + 2]);
        }
    }
}

cfloat* acquisition::bins(int symbol, int antenna)
{
    return &d_bins[(symbol * d_rx + antenna) * d_sizes.fft_size + d_sizes.fft_size / 2];
}

std::optional<alignment> acquisition::acquire(const sample_view& view,
                                              const preamble_candidate& candidate,
                                              symbol_reader& reader)
{
    const int size = d_sizes.fft_size;
    const int guard = preamble::guard(d_sizes);
    alignment found{
        static_cast<double>(candidate.window - guard), 0, candidate.carrier_offset, {}};
    const int span = 2 * size + guard;
    for (int antenna = 0; antenna < d_rx; ++antenna)
        found.dc[antenna] =
            sum_with_lag(view.at(antenna, candidate.window), span, 0).sum /
            static_cast<float>(span);

    reader.align(found);
    for (int symbol = 0; symbol < preamble::symbols; ++symbol) {
        for (int antenna = 0; antenna < d_rx; ++antenna) {
            const cfloat* spectrum =
                reader.spectrum(view, guard + symbol * (size + guard), antenna);
            std::rotate_copy(spectrum, spectrum + size / 2, spectrum + size,
                             bins(symbol, antenna) - size / 2);
        }
    }
    const std::optional<int> shift = find_shift();
    if (!shift)
        return {};
    found.carrier_offset += *shift;
    measure_profile(*shift);
    place_window(found);
    return found;
}

//! The step from one of a symbol's frequencies to the next hardly depends on the channel
//! or the timing, so the known steps match at the right shift alone.
std::optional<int> acquisition::find_shift()
{
    std::array<std::complex<double>, largest_shift + 1> matches{};
    double by_chance = 0; // the mean square of a match with the wrong values
    const int reach = d_sizes.subcarriers / 2 + largest_shift;
    cfloat* steps = &d_steps[d_sizes.fft_size / 2];
    for (int symbol = 0; symbol < preamble::symbols; ++symbol) {
        for (int f = symbol - reach; f <= reach; f += 2) {
            steps[f] = 0;
            for (int antenna = 0; antenna < d_rx; ++antenna)
                steps[f] +=
                    bins(symbol, antenna)[f + 2] * std::conj(bins(symbol, antenna)[f]);
            by_chance += 4.0 * d_tx * std::norm(std::complex<double>(steps[f]));
        }
        for (int k = 0; k < d_sizes.subcarriers; ++k)
            if (const int f = d_sizes.frequency(k); (f & 1) == symbol)
                for (int i = 0; i <= largest_shift; ++i)
                    matches[i] +=
                        steps[f + 2 * i - largest_shift] * d_known_steps[symbol][k];
    }
    const auto* best = std::max_element(
        matches.begin(), matches.end(),
        [](const auto& a, const auto& b) { return std::norm(a) < std::norm(b); });
    if (!(std::norm(*best) > 5 * by_chance))
        return {};
    return 2 * static_cast<int>(best - matches.begin()) - largest_shift;
}

//! The power of every link's impulse response. Noise and the other antennas make a floor,
//! which is taken off.
void acquisition::measure_profile(int shift)
{
    const int size = d_to_delay.size();
    std::fill(d_profile.begin(), d_profile.end(), 0.0F);
    for (int link = 0; link < d_tx * d_rx; ++link) {
        // One symbol for each link is enough when there are several.
        for (int symbol = 0; symbol < preamble::symbols; ++symbol) {
            if (d_tx * d_rx > 4 && symbol != (link / d_rx + link % d_rx) % 2)
                continue;
            const cfloat* received = bins(symbol, link % d_rx) + shift;
            const cfloat* known = d_preamble.values(link / d_rx, symbol);
            std::fill_n(d_to_delay.in(), size, cfloat{});
            for (int k = 0; k < d_sizes.subcarriers; ++k)
                if (const int f = d_sizes.frequency(k); (f & 1) == symbol)
                    d_to_delay.in()[(f + size) / 2] = received[f] * std::conj(known[k]);
            const cfloat* response = d_to_delay.run();
            for (int i = 0; i < size / 2; ++i) {
                d_profile[i] += std::norm(response[size / 2 + i]);
                d_profile[size / 2 + i] += std::norm(response[i]);
            }
        }
    }
    const float mean = std::accumulate(d_profile.begin(), d_profile.end(), 0.0F) /
                       static_cast<float>(size);
    const float peak = *std::max_element(d_profile.begin(), d_profile.end());
    const float threshold = std::min(
        mean * (1 + 5 / std::sqrt(static_cast<float>(d_tx * d_rx))), 0.7F * peak);
    for (float& power : d_profile)
        power = std::max(power - threshold, 0.0F);
}

//! Paths from 0 to a cyclic prefix after the window's start do no harm. Among the places
//! where all that are seen do none, the window leaves most of the room to late ones that
//! are not.
void acquisition::place_window(alignment& found) const
{
    const int size = static_cast<int>(d_profile.size());
    const int guard = d_sizes.guard();
    const double total = std::accumulate(d_profile.begin(), d_profile.end(), 0.0);
    int first_path = 0;
    for (double sum = d_profile[0]; sum < 0.1 * total && first_path + 1 < size;)
        sum += d_profile[++first_path];

    const int preferred = guard / 8 + 1;
    double least = INFINITY;
    for (int advance = 0; advance <= guard; ++advance) {
        const int window = first_path - advance;
        double harm = 1e-4 * total * std::abs(advance - preferred);
        for (int delay = std::max(0, first_path - guard); delay < window + 1; ++delay)
            harm += d_profile[delay] * static_cast<double>(window + 1 - delay);
        for (int delay = window + guard; delay < std::min(size, first_path + 2 * guard);
             ++delay)
            harm += d_profile[delay] * static_cast<double>(delay + 1 - window - guard);
        if (harm < least) {
            least = harm;
            found.advance = advance;
        }
    }
    const int quarter_symbol = size / 2;
    found.start += first_path - quarter_symbol;
}

} // namespace gr::ulbc
