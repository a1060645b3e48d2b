// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/estimator_kind.h>

#include "estimation/channel_estimate.h"

#include <memory>

namespace gr::ulbc {

/*!
 * Estimates a subframe's channel from its own pilots alone, so that bursts, new drops and
 * threads need no state. NaN in a pilot gives NaN estimates.
 */
class estimator
{
public:
    //! The frame must outlive the estimator.
    static std::unique_ptr<estimator>
    make(estimator_kind kind, const frame& layout, int rx);

    virtual ~estimator() = default;

    //! Starts a subframe, from its resource grids: one for each receive antenna.
    void update(const cfloat* const* grids);
    const channel_estimate& estimate() const { return d_estimate; }

    //! Of the noise alone, on a received subcarrier.
    float noise_variance() const { return d_noise_variance; }
    //! At one receive antenna, on a subcarrier.
    double signal_power() const { return d_frame.tx() * d_power - d_noise_variance; }

protected:
    estimator(const frame& layout, int rx);

    //! From the least-squares values to everything below.
    virtual void interpolate() = 0;

    int links() const { return d_rx * d_frame.tx(); }
    int combs() const { return static_cast<int>(d_frame.combs().size()); }
    //! One receive antenna's least-squares values along a comb.
    cfloat* observed(int comb, int antenna)
    {
        return &d_observed[(comb * d_rx + antenna) * d_comb_size];
    }
    //! Which of the estimate's rows they lead to.
    int row_of(int comb, int antenna) const
    {
        return comb / d_frame.tx() * links() + antenna * d_frame.tx() +
               comb % d_frame.tx();
    }

    const frame& d_frame;
    const int d_rx;
    channel_estimate d_estimate;
    float d_noise_variance = 0;
    double d_values = 0; // how many least-squares values there are
    double d_power = 0;  // their mean power

private:
    const int d_comb_size;
    volk::vector<cfloat> d_observed;
};

std::unique_ptr<estimator> make_linear_estimator(const frame& layout, int rx);
std::unique_ptr<estimator> make_wiener_estimator(const frame& layout, int rx);

} // namespace gr::ulbc
