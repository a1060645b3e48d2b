// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/channel_model.h>

#include "channel/families.h"
#include "channel/replay_window.h"
#include "channel/sampler.h"
#include "channel/scme_tables.h"
#include "common/combine.h"
#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {

void channel_drop::taps_at(double wavelengths, cfloat* matrices) const
{
    std::vector<cfloat> phasors(rays.size());
    std::transform(rays.begin(), rays.end(), phasors.begin(), [=](const ray& each) {
        const double turns = each.doppler * wavelengths;
        return std::polar(1.0F,
                          static_cast<float>(2 * M_PI * (turns - std::floor(turns))));
    });
    taps_of(phasors.data(), matrices);
}

void channel_drop::taps_of(const cfloat* phasors, cfloat* matrices) const
{
    for (std::size_t first = 0, end = 0; first < rays.size(); first = end) {
        const int tap = rays[first].tap;
        while (end < rays.size() && rays[end].tap == tap)
            ++end;
        combine(phasors + first, &gains[first * links], static_cast<int>(end - first),
                links, matrices + tap * links);
    }
}

channel_model::channel_model(channel_parameters parameters)
    : d_parameters(std::make_shared<channel_parameters>(std::move(parameters)))
{
    const channel_parameters& p = *d_parameters;
    require_antennas(p.tx, p.rx, max_array_rx);
    require(p.delays.size() == p.powers.size(),
            "delays and powers must be equally long, not ", p.delays.size(), " and ",
            p.powers.size());
#define ULBC_ROW(enumerator, name, family, number) std::pair{&family##_family, number},
    constexpr std::array rows{ULBC_CHANNELS(ULBC_ROW)};
#undef ULBC_ROW
    const auto [make, number] = rows.at(static_cast<std::size_t>(p.model));
    channel_family family = make(p, number);
    check_parameters(p, family.takes);
    d_draw = std::move(family.draw);
    doppler(p.speed); // checks the speed
}

double channel_model::doppler(double speed) const
{
    require_range("speed (km/h)", speed, 0, 1e5);
    return speed / 3.6 * d_parameters->carrier / 299792458;
}

channel_model channel_model::for_signal(double bandwidth,
                                        std::optional<double> sample_rate) const
{
    require(d_parameters->carrier > bandwidth / 2, "a carrier of ", d_parameters->carrier,
            " Hz is too low for a signal that is ", bandwidth / 1e6,
            " MHz wide. It is given in Hz: for 3.7 GHz, write 3.7e9");
    channel_model adapted = *this;
    adapted.d_bandwidth = bandwidth;
    adapted.d_sample_rate = sample_rate;
    if (wideband())
        adapted.drop(0, 0); // checks that the captures are wide enough
    return adapted;
}

channel_model channel_model::shuffled() const
{
    channel_model adapted = *this;
    adapted.d_shuffled = !d_parameters->matrices.empty();
    return adapted;
}

double channel_model::delay_bound() const
{
    if (wideband() && d_sample_rate)
        return replay_window::most_taps(*d_parameters, *d_sample_rate) / *d_sample_rate;
    if (d_parameters->random_drops)
        return longest_random_delay;
    const std::vector<double> delays = drop(0, 0).delays;
    return *std::max_element(delays.begin(), delays.end());
}

channel_drop channel_model::drop(std::uint64_t seed, std::uint64_t index) const
{
    const channel_parameters& p = *d_parameters;
    if (!wideband())
        return d_draw(seed, d_shuffled
                                ? capture_of_drop(index, p.matrices.size() / rx() / tx())
                                : index);
    const replay_window window(p, d_bandwidth, seed, index);
    if (d_sample_rate)
        return window.as_filter(*d_sample_rate);
    channel_drop at_carrier = d_draw(seed, 0); // channel_sampler has the rest of the band
    window.matrix(0, at_carrier.gains.data());
    return at_carrier;
}

void channel_model::response(std::uint64_t seed,
                             std::uint64_t index,
                             const std::vector<double>& frequencies,
                             const std::vector<double>& times,
                             cfloat* out) const
{
    channel_sampler sampler(*this, frequencies, 1);
    sampler.start_drop(seed, index);
    for (const double time : times) {
        require_range("a time (seconds)", time, -1e9, 1e9);
        sampler.set_position(0, doppler(d_parameters->speed) * time);
        for (std::size_t k = 0; k < frequencies.size(); ++k, out += rx() * tx())
            sampler.matrix(0, k, out);
    }
}

} // namespace gr::ulbc
