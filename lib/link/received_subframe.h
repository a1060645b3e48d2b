// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/channel_source.h"
#include "ofdm/frame.h"

namespace gr::ulbc {

//! A subframe's resource grids, one for each receive antenna, and its channel. It owns
//! nothing, and does not depend on the transmission or the detector.
struct received_subframe {
    const frame* layout;
    int rx;
    const cfloat* const* grids;
    const channel_source* channel;

    //! A detector's input for `count` data vectors from `first` on.
    void gather(int first, int count, cfloat* h, cfloat* r, float* noise) const
    {
        channel->fill(first, count, h, noise);
        layout->extract(grids, rx, first, count, r);
    }
};

} // namespace gr::ulbc
