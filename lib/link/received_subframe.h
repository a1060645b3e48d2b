// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include "estimation/channel_source.h"
#include "ofdm/frame.h"

#include <volk/volk_alloc.hh>

#include <algorithm>

namespace gr::ulbc {

//! The first stage of the receive chain: a subframe's data vectors and its channel. It
//! does not depend on the MCS or the detector, so several subframe_receivers can share
//! one.
class received_subframe
{
public:
    //! The channel source must outlive this object.
    received_subframe(const link_config& link, const channel_source& channel)
        : d_link(link), d_channel(channel),
          d_vectors(link.vectors_per_subframe() * link.rx())
    {
    }

    //! From one resource grid for each receive antenna.
    void load(const cfloat* const* grids)
    {
        d_link.layout().extract(grids, d_link.rx(), d_vectors.data());
    }

    cfloat* vector(int index) { return &d_vectors[index * d_link.rx()]; }

    //! A detector's input for `count` data vectors from `first` on.
    void gather(int first, int count, cfloat* h, cfloat* r, float* noise) const
    {
        d_channel.fill(first, count, h, noise);
        std::copy_n(&d_vectors[first * d_link.rx()], count * d_link.rx(), r);
    }

private:
    const link_config d_link;
    const channel_source& d_channel;
    volk::vector<cfloat> d_vectors;
};

} // namespace gr::ulbc
