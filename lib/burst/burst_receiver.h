// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_collector.h"
#include "burst/burst_synchroniser.h"
#include "burst/pass_budget.h"
#include "burst/subframe_worker.h"

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::ulbc {

/*!
 * From streams to PDUs. The caller's thread synchronises; worker threads demodulate and
 * decode whole subframes, and whichever finishes the oldest passes it on, so PDUs come
 * out in order and at once. The subframes in between wait in a ring of fixed size.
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

    //! Takes the whole view. Waits while the ring is full. `last` says that the streams
    //! end there.
    void receive(const sample_view& view, bool last = false);
    //! Bursts whose last subframe has gone to the workers.
    std::uint64_t bursts_read() const { return d_bursts_read; }
    //! Waits for the workers. With `patience`, it stops waiting once no subframe has been
    //! finished for that long.
    void drain(std::optional<std::chrono::milliseconds> patience = {});
    //! The same; then it gives up an unfinished burst, and starts again at sample 0.
    void finish(std::optional<std::chrono::milliseconds> patience = {});

    //! What the device's clock showed at a sample. The samples after it count on from
    //! there.
    void set_time(std::int64_t sample, double seconds);
    //! Unset before the last sample at which the time has jumped.
    std::optional<double> time_of(std::int64_t sample) const;

    //! Whether a detector has thrown since the last finish().
    bool failed() const { return d_failed; }

    //! Whether bursts that are reported from now on have their channel_state.
    void report_channel(bool wanted) { d_reports_channel = wanted; }

    //! For simulated time, which waits for the CPU. Call it before the first samples.
    void ignore_load() { d_heeds_load = false; }

    void lose_samples(std::uint64_t count);
    receiver_counts counts() const;

private:
    struct job {
        std::unique_ptr<captured_subframe> samples;
        burst_subframe subframe;
        subframe_counts found;
        bool done = false;
    };

    job& slot(std::uint64_t number) { return d_ring[number % d_ring.size()]; }
    template <class Ready>
    void await(std::unique_lock<std::mutex>& lock, Ready ready);
    void prepare_frame(burst_state& burst);
    void work(subframe_worker& worker);
    void decode(subframe_worker& worker, std::uint64_t number, bool skip, bool shedding);
    void collect(std::unique_lock<std::mutex>& lock);
    int free_slots() const;
    int backlog() const;
    void join_workers();

    const link_config d_link;
    const bool d_keep_up;
    const std::optional<int> d_station;
    const detector_chain d_chain;
    const receiver_listener d_listener;
    bool d_heeds_load = true;
    pass_budget d_budget;
    std::atomic<bool> d_failed{false};
    std::atomic<bool> d_reports_channel{false};
    burst_synchroniser d_synchroniser;
    std::optional<std::pair<std::int64_t, double>> d_stamp;
    std::uint64_t d_bursts_read = 0;
    std::vector<job> d_ring;
    std::deque<subframe_worker> d_workers;

    // The caller's thread takes this lock only to report a refusal or lost samples, and
    // once for each frame.
    mutable std::mutex d_collector_mutex; // for the collector, and so for the listener
    burst_collector d_collector;

    std::mutex d_mutex; // for all below; never held for long
    std::condition_variable d_job_ready, d_slot_free;
    //! The last may still be in the cache.
    std::vector<std::unique_ptr<captured_subframe>> d_spare;
    std::uint64_t d_queued = 0;
    std::uint64_t d_started = 0;
    std::uint64_t d_collected = 0;
    int d_to_shed = 0;       // what rounding has left over, in parts of a packet
    double d_load = 0;       // as subframe_counts has it, smoothed
    bool d_skipping = false; // the rest of a burst
    bool d_collecting = false;
    bool d_finishing = false; // drain() wants to hear of every subframe
    bool d_closing = false;
    std::vector<std::thread> d_threads;
};

} // namespace gr::ulbc
