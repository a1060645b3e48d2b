// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/channel_source.h"
#include "ofdm/frame.h"

#include <volk/volk_alloc.hh>

namespace gr::ulbc {

/*!
 * A subframe's channel, stored as the grids are: a row of subcarriers for each link. Link
 * u * tx + s leads from transmit antenna s to receive antenna u.
 *
 * With the weights {a, b} of an OFDM symbol, its channel is a * early + b * late: the
 * rows of the two pilot symbols. A still channel has the early rows alone, and is
 * (a + jb) * early, which follows what is left of the carrier frequency offset.
 */
class channel_estimate : public channel_source
{
public:
    //! The frame must outlive this object.
    channel_estimate(const frame& layout, int rx)
        : d_frame(layout), d_rx(rx), d_links(rx * layout.tx()),
          d_rows(2 * d_links * layout.sizes().subcarriers)
    {
    }

    void fill(int first, int count, cfloat* h, float* variances) const override;
    const channel_estimate* by_subcarrier() const override { return this; }
    bool may_overstate_noise() const override { return noise_has_curvature; }

    int links() const { return d_links; }
    //! Takes all but the rows from another, for a channel with so many columns in place
    //! of tx.
    void follow(const channel_estimate& other, int columns)
    {
        d_links = d_rx * columns;
        still = other.still;
        noise_has_curvature = other.noise_has_curvature;
        weights = other.weights;
        noise = other.noise;
    }
    //! \param index a link for the early rows, and links() more for the late ones
    cfloat* row(int index) { return &d_rows[index * d_frame.sizes().subcarriers]; }
    const cfloat* row(int index) const
    {
        return &d_rows[index * d_frame.sizes().subcarriers];
    }
    cfloat turn(int symbol) const { return {weights[symbol][0], weights[symbol][1]}; }

    //! A link in a pilot symbol, not filtered in time, is this row times this factor.
    std::pair<const cfloat*, cfloat> pilot_row(int symbol, int link) const
    {
        if (still)
            return {row(link), turn(symbol)};
        return {row(symbol == frame::pilot_symbols[0] ? link : d_links + link), 1};
    }
    //! The same on one subcarrier, in the first or the second pilot symbol.
    cfloat at_pilots(int which, int subcarrier, int link) const
    {
        const auto [values, factor] = pilot_row(frame::pilot_symbols[which], link);
        return values[subcarrier] * factor;
    }

    bool still = false;
    bool noise_has_curvature = false; //!< the channel's own, across the subcarriers
    std::array<std::array<float, 2>, numerology::symbols> weights{};
    //! Of each symbol: the variance of the noise and the estimation error together.
    std::array<float, numerology::symbols> noise{};

private:
    const frame& d_frame;
    const int d_rx;
    int d_links;
    volk::vector<cfloat> d_rows;
};

} // namespace gr::ulbc
