// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/burst_collector.h"

#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::ulbc {

/*!
 * From streams to PDUs. The caller's thread synchronises; worker threads decode whole
 * subframes, and whichever finishes the oldest passes it on, so PDUs come out in order
 * and at once. The subframes in between wait in a ring of fixed size.
 */
class burst_receiver
{
public:
    burst_receiver(const link_config& link,
                   const receiver_options& options,
                   receiver_listener listener);
    ~burst_receiver();

    //! As burst_synchroniser has them.
    int history() const { return d_synchroniser.history(); }
    std::int64_t position() const { return d_synchroniser.position(); }

    //! Takes the whole view. Waits while the ring is full.
    void receive(const sample_view& view);
    //! Waits for the workers, gives up an unfinished burst, and starts again at sample 0.
    void finish();

    void lose_samples(std::uint64_t count);
    receiver_counts counts() const;

private:
    struct job {
        std::optional<antenna_buffers> grids;
        burst_subframe subframe{};
        int granted = 0; //!< second passes
        subframe_result result{};
        bool done = false;
    };

    job& slot(std::uint64_t number) { return d_ring[number % d_ring.size()]; }
    void grant_second_passes(job& next);
    std::optional<int> second_passes_for(const job& next);
    void work(subframe_decoder& decoder);

    const bool d_keep_up;
    const double d_share;
    double d_credit; // second passes that may still be granted
    burst_synchroniser d_synchroniser;
    std::vector<job> d_ring;
    std::deque<subframe_decoder> d_decoders;

    mutable std::mutex d_mutex; // for all below
    std::condition_variable d_job_ready, d_slot_free;
    std::vector<antenna_buffers> d_spare_grids; // the last may still be in the cache
    burst_collector d_collector;
    std::uint64_t d_queued = 0;
    std::uint64_t d_started = 0;
    std::uint64_t d_collected = 0;
    bool d_skipping = false; // the rest of a burst
    bool d_closing = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::ulbc
