// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/channel_model.h>

#include "channel/drops.h"
#include "channel/replay_window.h"
#include "channel/sampler.h"
#include "channel/scme_tables.h"
#include "common/combine.h"
#include "common/require.h"

#include <algorithm>
#include <tuple>

namespace gr::ulbc {
namespace {

bool is_scme(channel_kind model) { return model <= channel_kind::scme_urban_micro; }

bool is_delay_profile(channel_kind model)
{
    return !is_scme(model) && model <= channel_kind::rayleigh_flat;
}

void check_geometry(const channel_parameters& p)
{
    require_range("bs_spacing (wavelengths)", p.bs_spacing, 0, 1000);
    require_range("ms_spacing (wavelengths)", p.ms_spacing, 0, 1000);
    require_range("bs_orientation (degrees)", p.bs_orientation.value_or(0), -360, 360);
    require_range("ms_orientation (degrees)", p.ms_orientation.value_or(0), -360, 360);
    require_range("travel_direction (degrees)", p.travel_direction.value_or(0), -360,
                  360);
    const auto geometry = [](const channel_parameters& c) {
        return std::tie(c.random_drops, c.uplink, c.bs_spacing, c.ms_spacing,
                        c.bs_orientation, c.ms_orientation, c.travel_direction,
                        c.bs_element, c.ms_element);
    };
    const channel_parameters defaults;
    require(is_scme(p.model) || geometry(p) == geometry(defaults),
            "random drops, uplink, spacings, orientations and elements apply to the scme "
            "channels, not to ",
            name_of(p.model));
}

void check_profile(const channel_parameters& p)
{
    require(p.delays.size() == p.powers.size(),
            "delays and powers must be equally long, not ", p.delays.size(), " and ",
            p.powers.size());
    if (p.model == channel_kind::custom)
        require_range("the number of delays of a custom channel",
                      static_cast<int>(p.delays.size()), 1,
                      channel_parameters::max_paths);
    else
        require(
            p.delays.empty() ||
                (is_scme(p.model) && !p.random_drops && p.delays.size() == scme::paths),
            "delays and powers are for the custom channel, or replace all 6 paths of a "
            "fixed scme table");
    for (std::size_t i = 0; i < p.delays.size(); ++i) {
        require_range("a delay (seconds)", p.delays[i], 0, 1e-3);
        require_range("a power (dB)", p.powers[i], -200, 200);
    }
    require(is_delay_profile(p.model) ||
                (p.tx_correlation.empty() && p.rx_correlation.empty()),
            "correlation applies to epa, eva, etu, custom and rayleigh-flat, not to ",
            name_of(p.model));
}

void check_matrices(const channel_parameters& p)
{
    if (p.model != channel_kind::replay)
        return require(p.matrices.empty() && p.tones == 1 && p.tone_spacing == 0,
                       "matrices and their spacing are for the replay channel, not for ",
                       name_of(p.model));
    require_range("tones", p.tones, 1, 1e6);
    if (p.tones > 1)
        require_range("subcarrier_spacing (Hz)", p.tone_spacing, 100, 1e9);
    require(!p.matrices.empty() && p.matrices.size() % (p.tones * p.rx * p.tx) == 0,
            "the replay channel needs matrices of ", p.rx, " x ", p.tx, " (rx x tx)");
    for (std::size_t i = 0; i < p.matrices.size(); ++i)
        require(std::isfinite(std::abs(p.matrices[i])), "replay matrix ",
                i / (p.rx * p.tx), " has a NaN or an infinity");
}

//! Columns of a DFT matrix: unit gain on every link, and streams that do not mix.
std::vector<cfloat> orthogonal_matrix(int tx, int rx)
{
    std::vector<cfloat> gains;
    for (int u = 0; u < rx; ++u)
        for (int s = 0; s < tx; ++s)
            gains.emplace_back(std::polar(1.0, -2 * M_PI * u * s / std::max(tx, rx)));
    return gains;
}

} // namespace

void channel_drop::taps_at(double wavelengths, cfloat* matrices) const
{
    std::array<cfloat, scme::sub_paths> phasors; // no tap has more rays
    for (std::size_t first = 0, end = 0; first < rays.size(); first = end) {
        const int tap = rays[first].tap;
        for (; end < rays.size() && rays[end].tap == tap; ++end) {
            const double turns = rays[end].doppler * wavelengths;
            phasors.at(end - first) = std::polar(
                1.0F, static_cast<float>(2 * M_PI * (turns - std::floor(turns))));
        }
        combine(phasors.data(), &gains[first * links], static_cast<int>(end - first),
                links, matrices + tap * links);
    }
}

channel_model::channel_model(channel_parameters parameters)
    : d_parameters(std::make_shared<channel_parameters>(std::move(parameters)))
{
    require_antennas(tx(), rx());
    require_range("carrier (Hz)", d_parameters->carrier, 1, 1e12);
    check_geometry(*d_parameters);
    check_profile(*d_parameters);
    check_matrices(*d_parameters);
    doppler(d_parameters->speed); // checks the speed
    drop(0, 0);                   // checks the correlation matrices
}

double channel_model::doppler(double speed) const
{
    require_range("speed (km/h)", speed, 0, 1e5);
    return speed / 3.6 * d_parameters->carrier / 299792458;
}

channel_model channel_model::for_signal(double bandwidth,
                                        std::optional<double> sample_rate) const
{
    channel_model adapted = *this;
    adapted.d_bandwidth = bandwidth;
    adapted.d_sample_rate = sample_rate;
    if (wideband())
        adapted.drop(0, 0); // checks that the captures are wide enough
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
    random_source random(seed, purpose::drop, index);
    if (is_scme(p.model))
        return draw_scme(p, random);
    if (is_delay_profile(p.model))
        return draw_delay_profile(p, random);

    std::optional<replay_window> window;
    if (wideband())
        window.emplace(p, d_bandwidth, seed, index);
    if (window && d_sample_rate)
        return window->as_filter(*d_sample_rate);

    channel_drop still{
        rx() * tx(), {0}, {{0, 1, 0, NAN, NAN}}, orthogonal_matrix(tx(), rx())};
    if (window) // channel_sampler has the rest of the band
        window->matrix(0, still.gains.data());
    else if (p.model == channel_kind::replay)
        std::copy_n(&p.matrices[index % (p.matrices.size() / still.links) * still.links],
                    still.links, still.gains.begin());
    return still;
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
