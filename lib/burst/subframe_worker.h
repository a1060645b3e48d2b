// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/receiver_options.h>

#include "burst/burst_state.h"
#include "receiver/subframe_receiver.h"
#include "sync/symbol_reader.h"

namespace gr::ulbc {

//! What one thread of a burst receiver needs: a demodulator, an estimator, and a receive
//! chain for each transmission that it has met.
class subframe_worker
{
public:
    //! \param usual the link's default format, whose chain is made at once
    subframe_worker(const subframe_format::sptr& usual, const receiver_options& options);

    //! Gives every packet its first pass, and returns how many want more. Payloads go
    //! straight into the burst. The grids replace the samples. Those and the subframe
    //! must last until finish().
    int
    start(const burst_subframe& subframe, captured_subframe& samples, bool with_channel);
    //! Gives so many of those packets their further passes.
    subframe_counts finish(int allowed, bool shedding);

private:
    whitening_estimator& estimator_for(subframe_length length);
    subframe_receiver& receiver_for(const subframe_format::sptr& format);
    channel_state state_of(whitening_estimator& estimated,
                           const cfloat* const* grids) const;
    void take(const packet_job& packet);

    const link_config d_link;
    const detector_chain d_chain;
    symbol_reader d_reader;
    const estimator_kind d_estimator_kind;
    recent_cache<int, whitening_estimator> d_estimators{subframe_length::choices.size()};
    recent_cache<transmission, subframe_receiver> d_receivers{format_table::most_kept};
    soft_combiner d_combiner;
    burst_state* d_burst = nullptr;
    subframe_format::sptr d_format;
    subframe_receiver* d_receiver = nullptr; // for that
    subframe_counts d_found;
};

} // namespace gr::ulbc
