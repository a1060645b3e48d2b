// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/tracker.h"

#include "common/sample_kernels.h"

#include <volk/volk.h>

#include <algorithm>

namespace gr::ulbc {
namespace {

constexpr double loop_gain = 0.3;
constexpr double fastest_drift = 200e-6;

std::complex<double> correlate(const cfloat* a, const cfloat* b, std::size_t count)
{
    cfloat sum;
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, count);
    return sum;
}

} // namespace

tracker::tracker(const frame& layout, int rx)
    : d_frame(layout), d_rx(rx), d_lag(std::max(1, 6 / layout.pilot_spacing()))
{
}

void tracker::observe(const pilot_comb& comb,
                      const cfloat* grid,
                      std::vector<cfloat>& values) const
{
    const cfloat* row = grid + comb.symbol * d_frame.sizes().subcarriers;
    values.resize(comb.values.size());
    for (std::size_t i = 0; i < values.size(); ++i)
        values[i] = row[comb.subcarriers[i]] * std::conj(comb.values[i]);
}

void tracker::check_carrier(const sample_view& view,
                            std::int64_t offset,
                            alignment& current) const
{
    const numerology& sizes = d_frame.sizes();
    const int count = std::max(sizes.guard() - current.advance, 1);
    std::complex<double> correlation;
    double energy = 0;
    for (int i = 0; i < numerology::symbols * d_rx; ++i) {
        const cfloat* prefix = view.at(
            i % d_rx, current.window(offset + sizes.body_start(i / d_rx)) - count);
        const lag_sums early = sum_with_lag(prefix, count, 0);
        const lag_sums late =
            sum_with_lag(prefix + sizes.fft_size, count, sizes.fft_size);
        const cfloat mean = late.sum / static_cast<float>(count);
        correlation += late.correlation - mean * std::conj(early.sum);
        energy += late.energy - (mean * std::conj(late.sum)).real();
    }
    const double error =
        std::remainder(std::arg(correlation) / (2 * M_PI) - current.carrier_offset, 1);
    // Noise and interference shorten the sum, and may have turned it by about as much.
    const double impurity = std::max(energy / std::abs(correlation) - 1, 0.0);
    const double doubt =
        impurity + 4 * std::sqrt(impurity / (numerology::symbols * d_rx * count));
    if (std::abs(error) > 0.025 + doubt / (2 * M_PI))
        current.carrier_offset += error;
}

void tracker::update(const cfloat* const* grids, alignment& current)
{
    std::complex<double> slope; // across frequency
    std::complex<double> turn;  // from one pilot symbol to the other
    // Each receive antenna with one transmit antenna gives diversity enough.
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        const pilot_comb& early = d_frame.combs()[antenna % d_frame.tx()];
        const pilot_comb& late = d_frame.combs()[antenna % d_frame.tx() + d_frame.tx()];
        observe(early, grids[antenna], d_early);
        observe(late, grids[antenna], d_late);
        for (const auto* values : {&d_early, &d_late})
            slope +=
                correlate(values->data() + d_lag, values->data(), values->size() - d_lag);

        // The combs are staggered: compare a pilot with its neighbours on both sides.
        const std::size_t count = std::min(d_early.size(), d_late.size()) - 1;
        turn += correlate(d_late.data(), d_early.data(), count);
        if (late.subcarriers[0] > early.subcarriers[0])
            turn += correlate(d_late.data(), d_early.data() + 1, count);
        else if (late.subcarriers[0] < early.subcarriers[0])
            turn += correlate(d_late.data() + 1, d_early.data(), count);
    }
    if (!std::isnormal(std::abs(slope)) || !std::isnormal(std::abs(turn)))
        return;

    const numerology& sizes = d_frame.sizes();
    const int apart = sizes.body_start(frame::pilot_symbols[1]) -
                      sizes.body_start(frame::pilot_symbols[0]);
    current.carrier_offset +=
        loop_gain * std::arg(turn) / (2 * M_PI) * sizes.fft_size / apart;

    d_first_slope = d_first_slope.value_or(slope);
    const double late_by = -std::arg(slope / *d_first_slope) / (2 * M_PI) *
                           sizes.fft_size / (d_lag * d_frame.pilot_spacing());
    const double most = fastest_drift * sizes.subframe_samples();
    current.start += std::clamp(loop_gain * late_by, -most, most);
}

} // namespace gr::ulbc
