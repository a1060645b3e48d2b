// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/tracker.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

constexpr double loop_gain = 0.3;
constexpr double fastest_drift = 200e-6;
// Below both of these, in samples and in radians between the pilot symbols, the tracker
// rests. A clock that passes the first drifts by under 6 samples meanwhile, and the
// second is 17 Hz.
constexpr double quiet_delay = 0.5;
constexpr double quiet_turn = 0.03;
//! Radians between the pilot symbols, from which the channel estimate suffers.
constexpr double harmful_turn = 0.3;
constexpr double least_coherence = 0.7;
//! In subframes. The second is for a burst that has been found quiet twice in a row.
constexpr int short_rest = 3;
constexpr int long_rest = 7;

} // namespace

tracker::tracker(const frame& layout, int rx)
    : d_frame(layout), d_rx(rx), d_lag(std::max(1, 6 / layout.pilot_spacing())),
      d_values(layout.sizes().subcarriers)
{
}

void tracker::check_carrier(const sample_view& view,
                            std::int64_t offset,
                            int symbols,
                            alignment& current) const
{
    const numerology& sizes = d_frame.sizes();
    const int count = std::max(sizes.guard() - current.advance, 1);
    std::complex<double> correlation;
    double energy = 0;
    lag_sums early{};
    lag_sums late{};
    for (int symbol = 0; symbol < symbols; ++symbol) {
        const std::int64_t prefix =
            current.window(offset + sizes.body_start(symbol)) - count;
        view.sum(d_rx, prefix, count, 0, early);
        view.sum(d_rx, prefix + sizes.fft_size, count, sizes.fft_size, late);
        correlation += late.correlation;
        energy += late.energy;
        for (int antenna = 0; antenna < d_rx; ++antenna) {
            const cfloat mean = late.sums[antenna] / static_cast<float>(count);
            correlation -= mean * std::conj(early.sums[antenna]);
            energy -= (mean * std::conj(late.sums[antenna])).real();
        }
    }
    // An interferer from one direction, on half the sampled band, gives as much by
    // chance.
    if (std::norm(correlation) * symbols * count < 2 * 9 * energy * energy)
        return;
    const double error =
        std::remainder(std::arg(correlation) / (2 * M_PI) - current.carrier_offset, 1);
    // Noise and interference shorten the sum, and may have turned it by about as much.
    const double impurity = std::max(energy / std::abs(correlation) - 1, 0.0);
    const double doubt = impurity + 4 * std::sqrt(impurity / (symbols * d_rx * count));
    if (std::abs(error) > 0.025 + doubt / (2 * M_PI))
        current.carrier_offset += error;
}

//! In subcarriers.
double tracker::offset_of(std::complex<double> turn) const
{
    const numerology& sizes = d_frame.sizes();
    const int apart = sizes.body_start(frame::pilot_symbols[1]) -
                      sizes.body_start(frame::pilot_symbols[0]);
    return std::arg(turn) / (2 * M_PI) * sizes.fft_size / apart;
}

// A moving channel turns too, and that is the estimator's to follow. So the turn must be
// common to the paths, and such as noise on the preamble could cause.
bool tracker::retune(std::complex<double> turn, alignment& current) const
{
    if (d_first_slope || !(std::abs(turn) > least_coherence) ||
        std::abs(std::arg(turn)) < harmful_turn ||
        std::abs(offset_of(turn)) > 4 * current.carrier_doubt)
        return false;
    current.carrier_offset += offset_of(turn);
    return true;
}

void tracker::update(const cfloat* const* symbols,
                     std::complex<double> turn,
                     alignment& current)
{
    const numerology& sizes = d_frame.sizes();
    std::complex<double> slope; // across frequency
    // Each receive antenna with one transmit antenna gives diversity enough.
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        for (const int first : {0, d_frame.tx()}) {
            const pilot_comb& comb = d_frame.combs()[first + antenna % d_frame.tx()];
            comb.observe(symbols[antenna] + comb.symbol * sizes.fft_size,
                         d_values.data());
            slope += correlate(d_values.data() + d_lag, d_values.data(),
                               static_cast<int>(comb.values.size()) - d_lag);
        }
    }
    if (!std::isnormal(std::abs(slope)) || !std::isnormal(std::abs(turn)))
        return;
    current.carrier_offset += loop_gain * offset_of(turn);

    const bool has_reference = d_first_slope.has_value();
    d_first_slope = d_first_slope.value_or(slope);
    const double late_by = -std::arg(slope / *d_first_slope) / (2 * M_PI) *
                           sizes.fft_size / (d_lag * d_frame.pilot_spacing());
    const double most = fastest_drift * sizes.subframe_samples();
    current.start += std::clamp(loop_gain * late_by, -most, most);
    const bool quiet = has_reference && std::abs(late_by) < quiet_delay &&
                       std::abs(std::arg(turn)) < quiet_turn;
    if (quiet)
        d_rest = d_was_quiet ? long_rest : short_rest;
    d_was_quiet = quiet;
}

} // namespace gr::ulbc
