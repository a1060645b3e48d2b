// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/channel_estimate.h"
#include "interference/noise_covariance.h"

#include <climits>

namespace gr::ulbc {

/*!
 * Calls visit(comb, subcarrier, residual) for every `step`th pilot. The residual is what
 * the channel estimate leaves of the pilot's value at each antenna.
 */
template <class Visit>
void for_each_residual(const frame& layout,
                       const channel_estimate& estimate,
                       const cfloat* const* grids,
                       int rx,
                       int step,
                       Visit visit)
{
    std::array<cfloat, max_rx> residual;
    const int subcarriers = layout.sizes().subcarriers;
    const int antenna_stride = layout.tx() * subcarriers;
    for (const pilot_comb& comb : layout.combs()) {
        const auto [row, turn] = estimate.pilot_row(comb.symbol, comb.antenna);
        for (std::size_t i = 0; i < comb.values.size(); i += step) {
            const int k = comb.subcarriers[i];
            const cfloat sent = comb.values[i] * turn;
            const int at = comb.symbol * subcarriers + k;
            for (int u = 0; u < rx; ++u)
                residual[u] = grids[u][at] - row[u * antenna_stride + k] * sent;
            visit(comb, k, residual.data());
        }
    }
}

//! What a subframe's pilots say of its noise. It is white unless it differs by more than
//! chance, and by more than matters beside the signal.
class noise_survey
{
public:
    //! \param negligible as a share of the weakest antenna's power
    //! \param pilots about how many to look at, at most
    noise_survey(const frame& layout,
                 const channel_estimate& estimate,
                 const cfloat* const* grids,
                 int rx,
                 float negligible = 0,
                 int pilots = INT_MAX);

    const noise_covariance& covariance() const { return d_covariance; }
    //! Below this variance, a disturbance does not matter.
    float negligible() const { return d_negligible; }
    //! In most of the band, with negligible() added. 0 for an antenna that gives only
    //! zeros.
    float variance(int antenna) const { return d_variances[antenna]; }

    bool differs_between_antennas() const;
    //! Whether it is correlated between antennas, or uneven over the band or in time.
    bool coloured() const;

private:
    static constexpr int bands = 8;
    static constexpr int cells = bands * frame::pilot_symbols.size();

    int d_rx;
    noise_covariance d_covariance;
    float d_negligible = 0;
    std::array<float, max_rx> d_variances{};
    std::array<std::array<float, cells>, max_rx> d_powers{};
};

} // namespace gr::ulbc
