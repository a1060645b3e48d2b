// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_receiver.h"

#include "common/require.h"

#include <sched.h>
#include <unistd.h>

#include <utility>

namespace gr::ulbc {
namespace {

// For keep_up, in subframes that are under way beyond one for each worker. The operating
// system alone can hold a thread up for tens of milliseconds, which the first figure
// allows for. From there to the second, ever fewer packets get further passes. Past the
// third, the rest of a burst is skipped. Cutting turbo iterations instead would save far
// less time for each packet that it lost.
constexpr int usual_backlog = 64;
constexpr int first_passes_backlog = 224;
constexpr int worst_backlog = 320;
//! From here on a MAC asks for something cheaper, so that nothing need be shed.
constexpr int overload_backlog = usual_backlog / 2;

//! A MAC's frames get no last resort while decoding takes so many times as long as they
//! last, over so many subframes. A frame of 256-QAM that fails can take 50 times, and its
//! retransmission less than one.
constexpr double most_frame_load = 2;
constexpr double load_memory = 32;
constexpr std::chrono::microseconds subframe_time{500};

//! In the ring. Each further worker adds two.
constexpr int least_slots = 6;
//! A thread that has found the ring full sleeps until so many slots are free.
constexpr int slots_worth_waking_for = 3;

//! Those that the calling thread, and so its workers, may use.
int cores()
{
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return CPU_COUNT(&allowed);
#endif
    return static_cast<int>(std::thread::hardware_concurrency());
}

//! At equal priority, workers keep the threads that feed them waiting, and then run dry.
void give_way_to_the_stream()
{
#ifdef __linux__ // elsewhere, this would apply to the whole process
    [[maybe_unused]] const int niceness = nice(4);
#endif
}

} // namespace

burst_receiver::burst_receiver(const link_config& link,
                               const receiver_options& options,
                               receiver_listener listener)
    : d_link(link), d_keep_up(options.keep_up), d_station(options.station),
      d_chain(options.detectors), d_listener(listener),
      d_budget(options.second_pass_share),
      d_synchroniser(
          link,
          [this](const std::string& difference) {
              const std::lock_guard lock(d_collector_mutex);
              d_collector.refuse(difference);
          },
          options.station.has_value()),
      d_collector(std::move(listener))
{
    const int threads =
        options.threads.value_or(std::clamp(cores(), 1, receiver_options::max_threads));
    require_range("threads", threads, 1, receiver_options::max_threads);
    require_range("station", d_station.value_or(0), 0, 1);
    d_ring.resize(least_slots + 2 * (threads - 1) + (d_keep_up ? worst_backlog + 32 : 0));
    for (int i = 0; i < least_slots; ++i) // so that the first burst meets no page faults
        d_spare.push_back(std::make_unique<captured_subframe>(link.sizes(), link.rx()));
    for (int i = 0; i < threads; ++i)
        d_workers.emplace_back(d_synchroniser.usual_format(), options);
    try {
        for (subframe_worker& worker : d_workers)
            d_threads.emplace_back([this, &worker] { work(worker); });
    } catch (const std::system_error&) {
        join_workers();
        throw;
    }
}

burst_receiver::~burst_receiver() { join_workers(); }

void burst_receiver::join_workers()
{
    std::function<void()> join = [this] {
        {
            const std::lock_guard lock(d_mutex);
            d_closing = true;
        }
        d_job_ready.notify_all();
        for (std::thread& thread : d_threads)
            thread.join();
    };
    for (const detector_options& stage : d_chain)
        if (stage.factory)
            join = [&stage, join] { stage.factory->wait_for_detectors(join); };
    join();
}

template <class Ready>
void burst_receiver::await(std::unique_lock<std::mutex>& lock, Ready ready)
{
    while (!d_slot_free.wait_for(lock, std::chrono::milliseconds(50), ready))
        if (d_listener.on_wait)
            d_listener.on_wait();
}

void burst_receiver::receive(const sample_view& view, bool last)
{
    while (d_synchroniser.wait_for_subframe(view, last)) {
        std::unique_lock lock(d_mutex);
        if (free_slots() == 0)
            await(lock, [this] { return free_slots() >= slots_worth_waking_for; });
        job& next = slot(d_queued);
        if (!d_spare.empty()) {
            next.samples = std::move(d_spare.back());
            d_spare.pop_back();
        }
        lock.unlock();
        if (!next.samples) // memory grows only as far as the backlog does
            next.samples =
                std::make_unique<captured_subframe>(d_link.sizes(), d_link.rx());
        next.subframe = d_synchroniser.read_subframe(view, *next.samples);
        burst_state& burst = *next.subframe.burst;
        if (next.subframe.index == 0 && burst.header.frame)
            prepare_frame(burst);
        d_bursts_read += next.subframe.index + 1 == burst.extent.subframes;
        lock.lock();
        ++d_queued;
        lock.unlock();
        d_job_ready.notify_one();
    }
}

void burst_receiver::set_time(std::int64_t sample, double seconds)
{
    constexpr double rounding = 1e-6; // of Unix time, in double precision
    if (!(std::abs(time_of(sample).value_or(NAN) - seconds) < rounding))
        d_stamp = {sample, seconds};
}

std::optional<double> burst_receiver::time_of(std::int64_t sample) const
{
    if (!d_stamp || sample < d_stamp->first)
        return {};
    return d_stamp->second +
           static_cast<double>(sample - d_stamp->first) / d_link.sizes().sample_rate();
}

void burst_receiver::prepare_frame(burst_state& burst)
{
    burst.time = time_of(burst.start);
    burst.own = station_of(burst.header) == d_station;
    const std::lock_guard lock(d_collector_mutex);
    burst.soft = d_collector.failed_packets().before(burst.header);
}

//! Needs the lock.
int burst_receiver::free_slots() const
{
    return static_cast<int>(d_ring.size() - (d_queued - d_collected));
}

//! In subframes beyond one for each worker; 0 without keep_up. Needs the lock.
int burst_receiver::backlog() const
{
    return d_keep_up ? static_cast<int>(d_queued - d_collected) -
                           static_cast<int>(d_workers.size())
                     : 0;
}

void burst_receiver::work(subframe_worker& worker)
{
    give_way_to_the_stream();
    std::unique_lock lock(d_mutex);
    while (true) {
        d_job_ready.wait(lock, [this] { return d_closing || d_started < d_queued; });
        if (d_closing)
            return;
        const std::uint64_t number = d_started++;
        job& own = slot(number);
        d_skipping = backlog() > worst_backlog || (d_skipping && own.subframe.index > 0);
        const bool skip = d_skipping || d_failed || own.subframe.burst->own;
        const bool shedding =
            own.subframe.burst->header.frame && d_load > most_frame_load;
        lock.unlock();
        const auto began = std::chrono::steady_clock::now();
        decode(worker, number, skip, shedding);
        if (d_heeds_load)
            own.found.load = (std::chrono::steady_clock::now() - began) /
                             (static_cast<double>(d_workers.size()) * subframe_time);
        lock.lock();
        d_load += (own.found.load - d_load) / load_memory;
        own.found.backlogged = backlog() > overload_backlog;
        d_spare.push_back(std::move(own.samples));
        own.done = true;
        if (!d_collecting)
            collect(lock);
    }
}

//! Passes on the finished subframes, in order, and those that finish meanwhile. The lock
//! is free while PDUs are assembled and published.
void burst_receiver::collect(std::unique_lock<std::mutex>& lock)
{
    d_collecting = true;
    while (std::exchange(slot(d_collected).done, false)) {
        job& oldest = slot(d_collected);
        lock.unlock();
        {
            const std::lock_guard collecting(d_collector_mutex);
            d_collector.add(std::exchange(oldest.subframe, {}), oldest.found);
        }
        lock.lock();
        ++d_collected;
        if (free_slots() == slots_worth_waking_for || d_finishing)
            d_slot_free.notify_one();
    }
    d_collecting = false;
}

//! A subframe that is skipped, or on which a detector throws, loses all its packets.
void burst_receiver::decode(subframe_worker& worker,
                            std::uint64_t number,
                            bool skip,
                            bool shedding)
{
    job& own = slot(number);
    const int packets = own.subframe.packets();
    const auto attempt = [&](auto step) {
        try {
            if (!skip)
                step();
        } catch (const std::exception& error) {
            skip = true;
            const std::lock_guard lock(d_collector_mutex);
            if (!d_failed.exchange(true) && d_listener.on_error)
                d_listener.on_error(error.what());
        }
    };
    int wanted = 0;
    const bool with_channel = own.subframe.index == 0 &&
                              (d_reports_channel || own.subframe.burst->header.frame);
    attempt([&] { wanted = worker.start(own.subframe, *own.samples, with_channel); });
    int excess = 0;
    if (wanted > 0 && d_keep_up) {
        const std::lock_guard lock(d_mutex);
        constexpr int ramp = first_passes_backlog - usual_backlog;
        excess = std::clamp(backlog() - usual_backlog, 0, ramp);
        d_to_shed += wanted * excess;
        wanted -= d_to_shed / ramp;
        d_to_shed %= ramp;
    }
    const int allowed = d_budget.claim(number, packets, wanted);
    attempt([&] { own.found = worker.finish(allowed, shedding || excess > 0); });
    if (skip)
        own.found = {packets, packets, 0, d_failed ? 0 : packets};
}

void burst_receiver::drain(std::optional<std::chrono::milliseconds> patience)
{
    std::unique_lock lock(d_mutex);
    d_finishing = true;
    while (d_collected < d_queued) {
        const auto progress = [this, before = d_collected] {
            return d_collected > before;
        };
        if (!patience)
            await(lock, progress);
        else if (!d_slot_free.wait_for(lock, *patience, progress))
            break;
    }
    d_finishing = false;
}

void burst_receiver::finish(std::optional<std::chrono::milliseconds> patience)
{
    drain(patience);
    d_stamp.reset();
    const std::lock_guard collecting(d_collector_mutex);
    d_collector.finish(d_synchroniser.awaits_first_subframe());
    d_synchroniser.restart();
    d_failed = false;
}

void burst_receiver::lose_samples(std::uint64_t count)
{
    const std::lock_guard lock(d_collector_mutex);
    d_collector.lose_samples(count);
}

receiver_counts burst_receiver::counts() const
{
    const std::lock_guard lock(d_collector_mutex);
    return d_collector.counts();
}

} // namespace gr::ulbc
