// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/receiver_options.h>

#include "burst/burst_synchroniser.h"
#include "interference/whitening_estimator.h"
#include "receiver/subframe_receiver.h"

namespace gr::ulbc {

//! Of a burst's first subframe, before any whitening. Subcarriers rise in frequency.
struct channel_state {
    std::vector<cfloat> h; //!< subcarriers x rx x tx, in the first pilot symbol
    std::vector<cfloat>
        covariance;               //!< rx x rx, of what the estimate leaves of the pilots
    std::vector<cfloat> received; //!< subcarriers x rx: the data symbol after that one
};

struct subframe_result {
    std::vector<std::uint8_t> payloads;
    int packet_errors;
    int second_passes;
    int over_budget;
    detector_counts detection;
    double signal; //!< power at one antenna, on a subcarrier
    double noise;
    channel_state channel = {}; //!< empty unless it was asked for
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
              bool with_channel,
              subframe_result& out);
    //! Gives so many of those packets their further passes, and completes the result.
    void finish(int allowed, bool hurry);

private:
    channel_state state_of(const cfloat* const* grids) const;
    int run_first_passes();
    void take(const packet_job& packet);

    const link_config d_link;
    const detector_chain d_chain;
    whitening_estimator d_estimator;
    received_subframe d_subframe;
    std::map<const link_config*, subframe_receiver> d_receivers;
    subframe_receiver* d_receiver = nullptr;
    subframe_result* d_result = nullptr;
    std::vector<bool> d_passed; // by packet
    std::optional<detector_counts> d_before_whitening;
};

} // namespace gr::ulbc
