// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/receiver_options.h>

#include "burst/burst_synchroniser.h"
#include "estimation/estimator.h"
#include "link/subframe_receiver.h"

namespace gr::ulbc {

struct subframe_result {
    std::vector<std::uint8_t> payloads;
    int packet_errors;
    int second_passes;
    int over_budget;
    detector_counts detection;
    double signal; //!< power at one antenna, on a subcarrier
    double noise;
};

//! What one thread of a burst receiver needs: an estimator, and a receive chain for each
//! modulation and coding scheme (MCS) that it has met.
class subframe_worker
{
public:
    subframe_worker(const link_config& link, const receiver_options& options);

    //! Gives every packet its first pass, and returns how many want more. `out` must last
    //! until finish().
    int start(const burst_subframe& subframe,
              const cfloat* const* grids,
              subframe_result& out);
    //! Gives so many of those packets their further passes, and completes the result.
    void finish(int allowed, bool hurry);

private:
    void take(const packet_job& packet);

    const link_config d_link;
    const detector_chain d_chain;
    const std::unique_ptr<estimator> d_estimator;
    received_subframe d_subframe;
    std::map<const link_config*, subframe_receiver> d_receivers;
    subframe_receiver* d_receiver = nullptr;
    subframe_result* d_result = nullptr;
};

} // namespace gr::ulbc
