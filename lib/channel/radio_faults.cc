// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/radio_faults.h"

#include "channel/degree.h"
#include "common/require.h"

#include <algorithm>
#include <utility>

namespace gr::ulbc {
namespace {

constexpr int delay_steps = 1024;

double for_chain(const char* name,
                 const std::vector<double>& values,
                 int chain,
                 int chains,
                 double limit)
{
    require(values.size() <= 1 || static_cast<int>(values.size()) == chains, name,
            " must have one value, or one for each of the ", chains, " antennas, not ",
            values.size());
    const double value = values.empty() ? 0 : values[chain % values.size()];
    require_range(name, value, -limit, limit);
    return value;
}

} // namespace

radio_faults::radio_faults(const impairment_parameters& parameters)
    : d_parameters(parameters), d_random(parameters.seed, purpose::phase_noise)
{
    const impairment_parameters& p = parameters;
    require_range("antennas", p.antennas, 1, max_rx);
    require_range("sample_rate (Hz)", p.sample_rate, 1, 1e10);
    require_range("linewidth (Hz)", p.linewidth, 0, p.sample_rate);
    require_range("iq_gain (dB)", p.iq_gain, -20, 20);
    require_range("iq_phase (degrees)", p.iq_phase, -90, 90);
    require_range("the magnitude of dc", std::abs(p.dc), 0, 1e20);
    require_range("smoothness", p.smoothness, 0.5, 10);
    require_range("bits", p.bits, 0, 24);
    require_range("loss_interval", static_cast<double>(p.loss_interval),
                  p.loss_length > 0 ? 1 : 0, 1e15);
    require_range("loss_length", static_cast<double>(p.loss_length), 0, 1e15);
    set_carrier_offset(p.carrier_offset);
    set_clock_offset(p.clock_offset);

    for (int step = 0; step <= delay_steps; ++step)
        d_filters.push_back(design_delay_filter(static_cast<double>(step) / delay_steps));
    for (int chain = 0; chain < p.antennas; ++chain)
        d_chains.emplace_back(std::polar(
            std::pow(10, for_chain("gains", p.gains, chain, p.antennas, 200) / 20),
            for_chain("phases", p.phases, chain, p.antennas, 360) * degree));
    d_q_weights = std::polar(std::pow(10, p.iq_gain / 20), p.iq_phase * degree);
    d_phase_jitter = std::sqrt(2 * M_PI * p.linewidth / p.sample_rate);
    if (p.interferer)
        d_interferer.emplace(*p.interferer, p.sample_rate, 1).start(p.seed, 0);
    if (p.saturation)
        d_amplifier.emplace(*p.saturation, p.smoothness, 1);
}

void radio_faults::start_drop(std::uint64_t index)
{
    const impairment_parameters& p = d_parameters;
    d_random = {p.seed, purpose::phase_noise, index};
    if (d_interferer)
        d_interferer->start(p.seed, index);
    d_phase = d_delay = 0;
    d_skip = 0;
    d_made = static_cast<std::int64_t>(
        d_random.uniform() * static_cast<double>(p.loss_interval + p.loss_length));
}

void radio_faults::set_carrier_offset(double hz)
{
    require_range("carrier_offset (Hz)", hz, -d_parameters.sample_rate / 2,
                  d_parameters.sample_rate / 2);
    d_parameters.carrier_offset = hz;
}

void radio_faults::set_clock_offset(double ppm)
{
    require_range("clock_offset (ppm)", ppm, -1e4, 1e4);
    d_parameters.clock_offset = ppm;
}

cfloat radio_faults::resample(const cfloat* at) const
{
    if (d_delay == 0)
        return *at;
    const delay_filter& filter =
        d_filters[static_cast<int>(std::lround(d_delay * delay_steps))];
    return std::inner_product(filter.begin(), filter.end(), at - look_back, cfloat{});
}

cfloat radio_faults::digitise(cfloat value) const
{
    value.imag(value.imag() * d_q_weights.real() + value.real() * d_q_weights.imag());
    value += d_parameters.dc;
    if (d_parameters.bits == 0)
        return value;
    const auto scale = static_cast<float>(1 << (d_parameters.bits - 1));
    const auto level = [scale](float x) {
        return std::clamp(std::nearbyint(x * scale), -scale, scale - 1) / scale;
    };
    return {level(value.real()), level(value.imag())};
}

radio_faults::progress
radio_faults::process(const cfloat* const* in, int count, cfloat* const* out, int room)
{
    const impairment_parameters& p = d_parameters;
    const double lag = 1 - 1 / (1 + 1e-6 * p.clock_offset); // gained with each output
    progress done{};
    while (d_skip < count && done.produced < room) {
        if (p.loss_length > 0 &&
            d_made % (p.loss_interval + p.loss_length) >= p.loss_interval) {
            if (done.produced > 0)
                break;
            d_time_due = true;
        } else {
            if (std::exchange(d_time_due, false))
                done.time = static_cast<double>(d_made) / p.sample_rate;
            const cfloat oscillator = std::polar(1.0F, static_cast<float>(d_phase));
            for (int chain = 0; chain < p.antennas; ++chain) {
                cfloat value = resample(in[chain] + d_skip);
                value = (d_amplifier ? (*d_amplifier)(value) : value) * oscillator;
                if (d_interferer)
                    value += d_interferer->at(chain);
                out[chain][done.produced] = digitise(value * d_chains[chain]);
            }
            ++done.produced;
        }
        ++d_made;
        if (d_interferer)
            d_interferer->step();
        d_phase += 2 * M_PI * p.carrier_offset / p.sample_rate +
                   (p.linewidth > 0 ? d_phase_jitter * d_random.normal() : 0);
        if (std::abs(d_phase) > M_PI)
            d_phase = std::remainder(d_phase, 2 * M_PI);
        const double whole = std::floor(d_delay + lag);
        d_delay += lag - whole;
        d_skip += 1 - static_cast<int>(whole);
    }
    done.consumed = std::min(d_skip, count);
    d_skip -= done.consumed;
    return done;
}

} // namespace gr::ulbc
