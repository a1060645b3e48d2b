// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

namespace gr::ulbc {

class channel_estimate;

//! A subframe's channel state information (CSI): an estimate, or in a simulation the true
//! channel.
class channel_source
{
public:
    virtual ~channel_source() = default;

    //! For `count` data vectors from `first` on: the matrix, and the variance of the
    //! noise and the estimation error together.
    virtual void fill(int first, int count, cfloat* h, float* noise) const = 0;
    //! The same CSI as a row of subcarriers for each link, if it is stored that way.
    virtual const channel_estimate* by_subcarrier() const { return nullptr; }
    //! Whether the noise variances can be far too large.
    virtual bool may_overstate_noise() const { return false; }
};

} // namespace gr::ulbc
