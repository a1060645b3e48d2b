// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/replay_window.h"

#include "common/random.h"
#include "common/require.h"

#include <algorithm>
#include <cmath>

namespace gr::ulbc {

// A step that has no factor in common with the count visits every capture once. Near the
// golden section, it leaves the most even gaps.
std::uint64_t capture_of_drop(std::uint64_t index, std::uint64_t captures)
{
    auto step = static_cast<std::uint64_t>(0.618 * static_cast<double>(captures));
    while (std::gcd(step, captures) != 1)
        ++step;
    return index % captures * step % captures;
}

replay_window::replay_window(const channel_parameters& p,
                             std::optional<double> bandwidth,
                             std::uint64_t seed,
                             std::uint64_t index)
    : d_parameters(p), d_links(p.rx * p.tx)
{
    const std::size_t size = std::size_t(p.tones) * d_links;
    d_capture = &p.matrices[capture_of_drop(index, p.matrices.size() / size) * size];
    const double width = p.tones * p.tone_spacing;
    d_half_band = bandwidth.value_or(width) / 2;
    require(2 * d_half_band <= width * (1 + 1e-9), "the replayed response is ",
            width / 1e6, " MHz wide (", p.tones, " tones), but the signal occupies ",
            2 * d_half_band / 1e6,
            " MHz: use a narrower link, or check subcarrier_spacing");

    // Whole tones keep a file with the link's own spacing on its subcarriers.
    const auto spare = static_cast<std::uint64_t>(
        std::max(0.0, p.tones - 1 - 2 * d_half_band / p.tone_spacing));
    const std::uint64_t shift =
        random_source(seed, purpose::drop, index).word() % (spare + 1);
    d_centre = spare == 0 ? (p.tones - 1) / 2.0
                          : std::ceil(d_half_band / p.tone_spacing - 1e-9) +
                                static_cast<double>(shift);
    d_centre = std::min(d_centre, std::max((p.tones - 1) / 2.0,
                                           p.tones - 1 - d_half_band / p.tone_spacing));

    std::complex<double> correlation = 0;
    const double reach = d_half_band / p.tone_spacing + 1;
    const auto first = static_cast<std::size_t>(std::max(0.0, d_centre - reach)) + 1;
    const auto end =
        static_cast<std::size_t>(std::min<double>(p.tones, d_centre + reach + 1));
    for (std::size_t i = first * d_links; i < end * d_links; ++i)
        correlation += d_capture[i] * std::conj(d_capture[i - d_links]);
    d_turn = std::arg(correlation);
}

//! Lagrange interpolation on up to twelve tones, once the mean delay is taken out.
void replay_window::matrix(double frequency, cfloat* out) const
{
    const int tones = d_parameters.tones;
    const double at = d_centre + frequency / d_parameters.tone_spacing;
    const double inside = std::clamp<double>(at, 0, tones - 1);
    const int below = std::min(static_cast<int>(inside), tones - 2);
    // Near an edge, a long polynomial would be lopsided and amplify noise.
    const int points =
        std::min({12, tones, 2 * std::max(2, std::min(below + 1, tones - 1 - below))});
    const int first = std::clamp(below + 1 - points / 2, 0, tones - points);
    std::fill_n(out, d_links, 0);
    std::complex<double> delay = std::polar(1.0, d_turn * (at - first));
    const std::complex<double> back = std::polar(1.0, -d_turn);
    for (int tone = first; tone < first + points; ++tone, delay *= back) {
        double above = 1;
        double under = 1;
        for (int other = first; other < first + points; ++other) {
            above *= other == tone ? 1 : inside - other;
            under *= other == tone ? 1 : tone - other;
        }
        const cfloat weight(above / under * delay);
        for (int link = 0; link < d_links; ++link)
            out[link] += weight * d_capture[tone * d_links + link];
    }
}

//! Tones cannot tell delays apart that differ by 1 / spacing, and 12 us is far past the
//! cyclic prefix. The rest is for the band's edges.
int replay_window::most_taps(const channel_parameters& p, double sample_rate)
{
    return static_cast<int>(std::min(1 / p.tone_spacing, 12e-6) * sample_rate) + 24;
}

channel_drop replay_window::as_filter(double sample_rate) const
{
    // An inverse DFT about the mean delay, of the response with a roll-off outside the
    // band.
    const int taps = most_taps(d_parameters, sample_rate);
    const int points = 2 * taps;
    const auto earliest =
        static_cast<int>(
            std::lround(-d_turn / (2 * M_PI * d_parameters.tone_spacing) * sample_rate)) -
        taps / 2;
    std::vector<cfloat> gains(taps * d_links);
    std::vector<cfloat> response(d_links);
    for (int point = -taps; point < taps; ++point) {
        const double frequency = sample_rate * point / points;
        const double outside = std::abs(frequency) - d_half_band;
        const double level =
            outside <= 0
                ? 1
                : std::pow(std::cos(M_PI / 2 * outside / (sample_rate / 2 - d_half_band)),
                           2);
        matrix(frequency, response.data());
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * point / points);
        std::complex<double> turn =
            std::polar(level / points, 2 * M_PI * point * earliest / points);
        for (int tap = 0; tap < taps; ++tap, turn *= step)
            for (int link = 0; link < d_links; ++link)
                gains[tap * d_links + link] += cfloat(turn) * response[link];
    }

    // Each end may lose a part in 100,000 of the energy.
    std::vector<double> before{0};
    for (auto row = gains.begin(); row != gains.end(); row += d_links)
        before.push_back(std::accumulate(
            row, row + d_links, before.back(),
            [](double sum, cfloat gain) { return sum + std::norm(gain); }));
    channel_drop drop{d_links, {}, {}, {}};
    for (int tap = 0; tap < taps; ++tap) {
        if (before[tap + 1] < 1e-5 * before.back() ||
            before[tap] > (1 - 1e-5) * before.back())
            continue;
        const auto number = static_cast<int>(drop.delays.size());
        drop.delays.push_back(number / sample_rate);
        drop.rays.push_back(
            {number, (before[tap + 1] - before[tap]) / d_links, 0, NAN, NAN});
        drop.gains.insert(drop.gains.end(), &gains[tap * d_links],
                          &gains[tap * d_links] + d_links);
    }
    return drop;
}

} // namespace gr::ulbc
