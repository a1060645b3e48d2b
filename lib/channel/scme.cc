// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/degree.h"
#include "channel/element.h"
#include "channel/families.h"
#include "channel/scme_tables.h"
#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

using namespace scme;

double shadowed(double power, random_source& random)
{
    return power * std::pow(10, -0.3 * random.normal());
}

void normalise(path_set& set)
{
    double total = 0;
    for (const main_path& path : set)
        total += path.power;
    for (main_path& path : set)
        path.power /= total;
}

template <class Draw>
std::array<double, paths> draw_by_magnitude(Draw draw)
{
    std::array<double, paths> values{};
    std::generate(values.begin(), values.end(), draw);
    std::sort(values.begin(), values.end(),
              [](double a, double b) { return std::abs(a) < std::abs(b); });
    return values;
}

//! Weak paths arrive from further off the line of sight.
path_set with_arrival_angles(path_set set, double slope, random_source& random)
{
    normalise(set);
    for (main_path& path : set)
        path.ms_angle = 104.12 * (1 - std::exp(slope * 10 * std::log10(path.power))) *
                        random.normal();
    return set;
}

path_set draw_macro_paths(const spreads& cell, random_source& random)
{
    // The two spreads have a correlation of 0.5. Shadowing is left out: the SNR is given.
    const double a = random.normal();
    const double b = 0.5 * a + std::sqrt(0.75) * random.normal();
    const double scale =
        cell.delay_ratio * std::pow(10, cell.delay_mu + cell.delay_sigma * a);
    const double width =
        cell.angle_ratio * std::pow(10, cell.angle_mu + cell.angle_sigma * b);
    const auto delays =
        draw_by_magnitude([&] { return -scale * std::log(random.uniform()); });
    const auto angles = draw_by_magnitude([&] { return width * random.normal(); });
    path_set set{};
    for (int n = 0; n < paths; ++n) {
        const double delay = std::min(delays[n] - delays[0], 0.99 * longest_random_delay);
        set[n] = {delay * 1e9,
                  shadowed(std::exp(-delay * (cell.delay_ratio - 1) / scale), random),
                  angles[n], 0};
    }
    return with_arrival_angles(set, 0.2175, random);
}

path_set draw_micro_paths(random_source& random)
{
    const auto delays = draw_by_magnitude([&] { return 1200 * random.uniform(); });
    path_set set{};
    for (int n = 0; n < paths; ++n) {
        const double delay_ns = delays[n] - delays[0];
        set[n] = {delay_ns, shadowed(std::pow(10, -delay_ns / 1000), random),
                  80 * random.uniform() - 40, 0};
    }
    return with_arrival_angles(set, 0.265, random);
}

path_set
choose_paths(const channel_parameters& p, std::size_t scenario, random_source& random)
{
    if (p.random_drops)
        return scenario < macro_spreads.size()
                   ? draw_macro_paths(macro_spreads[scenario], random)
                   : draw_micro_paths(random);
    path_set set = fixed_paths.at(scenario);
    for (std::size_t n = 0; n < p.delays.size(); ++n) {
        set.at(n).delay_ns = p.delays[n] * 1e9;
        set.at(n).power = std::pow(10, p.powers[n] / 10);
    }
    return set;
}

double mean_bs_angle(const path_set& set)
{
    std::complex<double> sum;
    for (const main_path& path : set)
        sum += std::polar(path.power, path.bs_angle * degree);
    return std::arg(sum) / degree;
}

//! Appends the ray's matrix: a random phase, and the phase steps along both arrays.
void add_gains(const channel_parameters& p,
               const ray& wave,
               random_source& random,
               std::vector<cfloat>& gains)
{
    auto tx_step =
        std::polar(1.0, 2 * M_PI * p.bs_spacing * std::sin(wave.bs_angle * degree));
    auto rx_step =
        std::polar(1.0, 2 * M_PI * p.ms_spacing * std::sin(wave.ms_angle * degree));
    if (p.uplink)
        std::swap(tx_step, rx_step);
    auto row = std::polar(std::sqrt(wave.power), 2 * M_PI * random.uniform());
    for (int u = 0; u < p.rx; ++u, row *= rx_step) {
        auto gain = row;
        for (int s = 0; s < p.tx; ++s, gain *= tx_step)
            gains.emplace_back(gain);
    }
}

channel_drop
draw_scme(const channel_parameters& p, std::size_t scenario, random_source random)
{
    const splitting& split =
        scenario < macro_spreads.size() ? macro_splitting : micro_splitting;
    const path_set set = choose_paths(p, scenario, random);
    // Random drops scatter about the line of sight, which is at 0.
    const double bs_turn =
        p.bs_orientation.value_or(p.random_drops ? 0 : -mean_bs_angle(set));
    const double ms_turn = p.ms_orientation.value_or(360 * random.uniform());
    const double heading = p.travel_direction.value_or(360 * random.uniform());
    const auto offset = [](const auto& table, int m) {
        return m % 2 ? -table[m / 2] : table[m / 2];
    };

    channel_drop drop;
    drop.links = p.rx * p.tx;
    double total = 0;
    for (const main_path& path : set) {
        const std::vector<int> pairing = random.permutation(sub_paths);
        for (int mid = 0; mid < split.mid_paths; ++mid) {
            for (int m = 0; m < sub_paths; ++m) {
                if (split.mid_path[m / 2] != mid)
                    continue;
                const double bs = bs_turn + path.bs_angle + offset(split.bs_offsets, m);
                const double ms = ms_turn + path.ms_angle +
                                  offset(ms_offsets, p.random_drops ? pairing[m] : m);
                const double power = path.power * element_gain(p.bs_element, bs) *
                                     element_gain(p.ms_element, ms);
                drop.rays.push_back({static_cast<int>(drop.delays.size()), power,
                                     std::cos((ms - heading) * degree), bs, ms});
                total += power;
            }
            drop.delays.push_back((path.delay_ns + split.mid_delays_ns[mid]) * 1e-9);
        }
    }
    for (ray& wave : drop.rays) {
        wave.power /= total;
        add_gains(p, wave, random, drop.gains);
    }
    return drop;
}

} // namespace

channel_family scme_family(const channel_parameters& p, int number)
{
    require(p.delays.empty() || (!p.random_drops && p.delays.size() == scme::paths),
            "delays and powers are for the custom channel, or replace all 6 paths of a "
            "fixed scme table");
    return {takes::geometry | takes::random_drops | takes::paths,
            [&p, number](std::uint64_t seed, std::uint64_t index) {
                return draw_scme(p, number, {seed, purpose::drop, index});
            }};
}

} // namespace gr::ulbc
