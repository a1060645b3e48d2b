// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/receiver_options.h>

#include "burst/burst_state.h"
#include "interference/whitening_estimator.h"
#include "receiver/subframe_receiver.h"

namespace gr::ulbc {

//! What one thread of a burst receiver needs: an estimator, and a receive chain for each
//! modulation and coding scheme (MCS) that it has met.
class subframe_worker
{
public:
    subframe_worker(const link_config& link, const receiver_options& options);

    //! Gives every packet its first pass, and returns how many want more.
    int
    start(const burst_subframe& subframe, const cfloat* const* grids, bool with_channel);
    //! Gives so many of those packets their further passes, and completes the result.
    subframe_counts finish(int allowed, bool hurry);

private:
    channel_state state_of(const cfloat* const* grids) const;
    int run_first_passes();
    void take(const packet_job& packet);

    const link_config d_link;
    const detector_chain d_chain;
    whitening_estimator d_estimator;
    received_subframe d_subframe;
    std::map<transmission, subframe_receiver> d_receivers;
    subframe_receiver* d_receiver = nullptr;
    burst_subframe d_current;
    subframe_counts d_found;
    std::vector<bool> d_passed; // by packet
    std::optional<detector_counts> d_before_whitening;
};

} // namespace gr::ulbc
