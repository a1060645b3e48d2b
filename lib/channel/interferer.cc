// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/interferer.h"

#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

constexpr int noise_delays = 1024;

} // namespace

interferer::interferer(const interferer_parameters& parameters,
                       double sample_rate,
                       double reference)
    : d_parameters(parameters), d_interval(1 / sample_rate),
      d_amplitude(std::sqrt(reference) * std::pow(10, parameters.level / 20))
{
    require_range("the interferer's level (dB)", parameters.level, -200, 100);
    require_range("the interferer's frequency (Hz from the carrier)",
                  parameters.frequency, -sample_rate / 2, sample_rate / 2);
    require_range("the interferer's bandwidth (Hz)", parameters.bandwidth, 0,
                  sample_rate);
    require_range("the interferer's duty", parameters.duty, 0, 1);
    require_range("the interferer's period (s)", parameters.period, d_interval, 1e6);
    double energy = 0;
    for (int step = 0; step <= noise_delays && parameters.bandwidth > 0; ++step)
        for (const float tap : d_filters.emplace_back(
                 design_delay_filter(static_cast<double>(step) / noise_delays)))
            energy += tap * tap / (noise_delays + 1);
    if (energy > 0)
        d_amplitude /= std::sqrt(energy);
}

void interferer::start(std::uint64_t seed, std::uint64_t index)
{
    d_random = {seed, purpose::interferer, index};
    for (cfloat& gain : d_gains)
        gain = std::polar(d_amplitude, 2 * M_PI * d_random.uniform());
    for (cfloat& value : d_noise)
        value = d_random.complex_normal();
    d_periods = d_random.uniform();
    d_noise_delay = d_turns = 0;
}

cfloat interferer::next_noise()
{
    d_noise_delay -= d_parameters.bandwidth * d_interval;
    if (d_noise_delay < 0) {
        d_noise_delay = std::max(d_noise_delay + 1, 0.0);
        *std::copy(d_noise.begin() + 1, d_noise.end(), d_noise.begin()) =
            d_random.complex_normal();
    }
    const delay_filter& filter = d_filters[std::lround(d_noise_delay * noise_delays)];
    return std::inner_product(filter.begin(), filter.end(), d_noise.begin(), cfloat{});
}

void interferer::step()
{
    const auto advance = [](double& phase, double by) {
        phase += by - std::floor(phase + by);
    };
    advance(d_turns, d_parameters.frequency * d_interval);
    advance(d_periods, d_interval / d_parameters.period);
    d_value = std::polar(d_periods <= d_parameters.duty ? 1.0F : 0.0F,
                         static_cast<float>(2 * M_PI * d_turns));
    if (d_parameters.bandwidth > 0)
        d_value *= next_noise();
}

} // namespace gr::ulbc
