// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <vector>

namespace gr::ulbc {

/*!
 * The channel to choose for. While estimates are alike from one to the next, it is the
 * latest.
 *
 * A channel that changes faster will be another when the choice is used. Each part of the
 * band then comes from another of the last eight estimates. The choice so suits the
 * channel's statistics, and the precoder its long-term covariance.
 */
class channel_history
{
public:
    explicit channel_history(int subcarriers) : d_subcarriers(subcarriers) {}

    //! \param h a matrix for each subcarrier, over the noise's RMS value
    const std::vector<cfloat>& add(std::vector<cfloat> h);
    //! The earlier estimates no longer count.
    void forget() { d_count = 0; }
    bool is_mixing() const;

private:
    int d_subcarriers;
    std::vector<cfloat> d_latest, d_mixed;
    double d_change = 0;      // between estimates, smoothed
    std::int64_t d_count = 0; // of the estimates
};

} // namespace gr::ulbc
