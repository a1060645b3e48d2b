// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

namespace gr::ulbc {

//! Where a receiver gets its channel state information (CSI): an estimator, or in a
//! simulation the true channel.
class channel_source
{
public:
    virtual ~channel_source() = default;

    //! Starts a subframe, from its resource grids: one for each receive antenna.
    virtual void update(const cfloat* const* grids) = 0;
    //! For `count` data vectors from `first` on: the matrix, and the variance of the
    //! noise and the estimation error together.
    virtual void fill(int first, int count, cfloat* h, float* noise) const = 0;
};

} // namespace gr::ulbc
