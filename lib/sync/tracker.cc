// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/tracker.h"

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
