// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/echo_finder.h"

#include "common/median.h"

#include <algorithm>
#include <numeric>

namespace gr::ulbc {
namespace {

//! Of the signal: a move that saves less interference is not worth reading it again.
constexpr double least_saving = 3e-5;

} // namespace

echo_finder::echo_finder(const frame& layout, int rx)
    : d_frame(layout), d_rx(rx), d_links(std::max(rx, std::min(4, layout.tx() * rx))),
      d_slot_step(layout.pilot_spacing() /
                  std::gcd(layout.pilot_spacing(), layout.sizes().fft_size)),
      d_period(layout.sizes().fft_size / layout.pilot_spacing()),
      d_reach(layout.sizes().guard() + 3),
      d_to_delay(layout.sizes().fft_size * d_slot_step / layout.pilot_spacing(),
                 fourier_transform::inverse),
      d_values(layout.sizes().subcarriers), d_responses(2 * d_links, d_to_delay.size()),
      d_powers(d_to_delay.size()),
      d_profile(std::clamp(d_period, 2 * d_reach + 1, 3 * d_reach))
{
    const numerology& sizes = layout.sizes();
    const double width = sizes.subcarriers + layout.pilot_spacing();
    for (int k = 0; k < sizes.subcarriers; ++k)
        d_window.push_back(
            static_cast<float>(std::pow(std::cos(M_PI * sizes.frequency(k) / width), 2)));
}

//! Phase counts from the comb's first pilot.
void echo_finder::respond(const pilot_comb& comb, const cfloat* symbols, cfloat* out)
{
    const numerology& sizes = d_frame.sizes();
    comb.observe(symbols + comb.symbol * sizes.fft_size, d_values.data());
    cfloat* slot = d_to_delay.in();
    for (std::size_t i = 0; i < comb.subcarriers.size(); ++i, slot += d_slot_step) {
        const int k = comb.subcarriers[i];
        *slot = d_values[i] * d_window[k];
        if (sizes.frequency(k) ==
            -d_frame.pilot_spacing()) // DC would leak into every bin
            *(slot += d_slot_step) = 0.5F * (d_values[i] + d_values[i + 1]);
    }
    *slot = 0; // another comb may be longer
    add_powers(d_to_delay.run(d_to_delay.in(), out), 1, d_to_delay.size(),
               d_powers.data());
}

int echo_finder::bin_of(int delay) const
{
    return (delay + 2 * d_to_delay.size()) % d_to_delay.size();
}

const pilot_comb& echo_finder::comb_of(int link, int which) const
{
    const int tx = d_frame.tx();
    return d_frame.combs()[(link % d_rx + link / d_rx) % tx + which * tx];
}

std::complex<double> echo_finder::turn_at(int delay) const
{
    const int bin = bin_of(delay);
    std::complex<double> sum;
    for (int link = 0; link < d_links; ++link) {
        const int stagger =
            comb_of(link, 1).subcarriers[0] - comb_of(link, 0).subcarriers[0];
        const double angle = 2 * M_PI * stagger * delay / d_frame.sizes().fft_size;
        sum += d_responses[2 * link + 1][bin] * std::conj(d_responses[2 * link][bin]) *
               std::polar(1.0F, static_cast<float>(angle));
    }
    return sum;
}

std::complex<double> echo_finder::turn() const
{
    std::complex<double> sum;
    double power = 0;
    for (const echo& each : d_echoes) {
        for (const int delay : {each.delay - 1, each.delay, each.delay + 1}) {
            sum += turn_at(delay);
            power += d_powers[bin_of(delay)] / 2;
        }
    }
    return power > 0 ? sum / power : 0;
}

void echo_finder::find(const cfloat* const* symbols)
{
    std::fill(d_powers.begin(), d_powers.end(), 0.0F);
    for (int link = 0; link < d_links; ++link)
        for (const int which : {0, 1})
            respond(comb_of(link, which), symbols[link % d_rx],
                    d_responses[2 * link + which]);
    for (int i = 0; i < static_cast<int>(d_profile.size()); ++i)
        d_profile[i] = d_powers[bin_of(i - d_reach)];
    // Noise bins follow a gamma law. One in 100,000 passes this floor.
    const auto terms = static_cast<float>(2 * d_links);
    const float quartile =
        ranked_power({d_powers.data(), std::size_t(d_period)}, d_period / 4);
    const float floor = quartile / (1 - 0.72F / std::sqrt(terms)) *
                        (1 + 4.3F / std::sqrt(terms) + 6 / terms);
    d_echoes = find_echoes(d_frame.sizes(), d_profile, -d_reach, floor);

    // With pilots far apart, an early path looks like a late one. But the combs of the
    // two pilot symbols are staggered, and so agree in phase at the true delay alone.
    const auto is_alias = [this](const echo& each) {
        return d_period <= 2 * d_reach && std::abs(each.delay) >= d_period - d_reach &&
               turn_at(each.delay).real() < 0;
    };
    d_echoes.erase(std::remove_if(d_echoes.begin(), d_echoes.end(), is_alias),
                   d_echoes.end());
}

bool echo_finder::realign(alignment& current) const
{
    const numerology& sizes = d_frame.sizes();
    if (d_echoes.empty())
        return false;
    const int advance = best_advance(sizes, d_echoes);
    const double saving = intersymbol_interference(sizes, d_echoes, current.advance) -
                          intersymbol_interference(sizes, d_echoes, advance);
    // The channel estimator looks only so far before the start.
    const int lead =
        std::max(std::min(sizes.guard(), d_period - sizes.guard()) / 2 - 2, 0);
    const int back = std::clamp(-d_echoes.front().delay - lead, 0, advance);
    if (back == 0 && saving < least_saving)
        return false;
    current.start -= back;
    current.advance = advance - back;
    return true;
}

} // namespace gr::ulbc
