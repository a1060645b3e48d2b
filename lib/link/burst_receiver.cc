// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/burst_receiver.h"

#include "common/require.h"

#include <unistd.h>

namespace gr::ulbc {
namespace {

//! Second passes that can be saved up: enough for the packets of a short fade.
constexpr double most_credit = 500;

// For keep_up, in subframes that are under way beyond one for each worker. The operating
// system alone can hold a thread up for 8 ms, which is the first figure. Past it, second
// passes are left out, and past the second figure, the rest of a burst. Cutting turbo
// iterations instead would save far less time for each packet that it lost.
constexpr int usual_backlog = 16;
constexpr int worst_backlog = 48;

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
    : d_keep_up(options.keep_up), d_share(options.second_pass_share),
      d_credit(d_share > 0 ? most_credit : 0),
      d_synchroniser(link,
                     [this](const std::string& difference) {
                         const std::lock_guard lock(d_mutex);
                         d_collector.refuse(difference);
                     }),
      d_collector(std::move(listener))
{
    require_range("second_pass_share", d_share, 0, 1);
    const int threads = options.threads.value_or(
        std::clamp<int>(static_cast<int>(std::thread::hardware_concurrency()), 1, 4));
    require_range("threads", threads, 1, receiver_options::max_threads);
    d_ring.resize(2 * threads + 4 + (d_keep_up ? usual_backlog + worst_backlog : 0));
    for (std::size_t i = 0; i < d_ring.size(); ++i)
        d_spare_grids.emplace_back(link.rx(), link.sizes().grid_size());
    for (int i = 0; i < threads; ++i)
        d_decoders.emplace_back(link, options);
    for (subframe_decoder& decoder : d_decoders)
        d_threads.emplace_back([this, &decoder] { work(decoder); });
}

burst_receiver::~burst_receiver()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_job_ready.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

//! What a slot's last job did not use comes back when the slot is next filled. So the
//! budget depends on the order of the subframes alone, not on the threads' timing.
void burst_receiver::grant_second_passes(job& next)
{
    d_credit +=
        next.granted - next.result.second_passes + d_share * next.subframe.packets;
    next.granted = std::min(next.subframe.packets, static_cast<int>(d_credit));
    d_credit = std::min(d_credit - next.granted, most_credit);
}

//! For the job that a worker is about to start. Unset: it is to be skipped.
std::optional<int> burst_receiver::second_passes_for(const job& next)
{
    if (!d_keep_up)
        return next.granted;
    const int backlog =
        static_cast<int>(d_queued - d_collected) - static_cast<int>(d_decoders.size());
    d_skipping = backlog > worst_backlog || (d_skipping && next.subframe.index > 0);
    if (d_skipping)
        return {};
    return backlog > usual_backlog ? 0 : next.granted;
}

void burst_receiver::receive(const sample_view& view)
{
    while (d_synchroniser.wait_for_subframe(view)) {
        std::unique_lock lock(d_mutex);
        d_slot_free.wait(lock, [this] { return d_queued - d_collected < d_ring.size(); });
        job& next = slot(d_queued);
        next.grids = std::move(d_spare_grids.back());
        d_spare_grids.pop_back();
        lock.unlock();
        next.subframe = d_synchroniser.read_subframe(view, next.grids->data());
        grant_second_passes(next);
        lock.lock();
        ++d_queued;
        lock.unlock();
        d_job_ready.notify_one();
    }
}

void burst_receiver::work(subframe_decoder& decoder)
{
    give_way_to_the_stream();
    std::unique_lock lock(d_mutex);
    while (true) {
        d_job_ready.wait(lock, [this] { return d_closing || d_started < d_queued; });
        if (d_closing)
            return;
        job& own = slot(d_started++);
        const std::optional<int> allowed = second_passes_for(own);
        lock.unlock();
        if (allowed)
            decoder.decode(own.subframe, own.grids->data(), *allowed, own.result);
        else
            own.result = {{}, own.subframe.packets, 0, own.subframe.packets, {}, 0, 0};
        lock.lock();
        d_spare_grids.push_back(std::move(*own.grids));
        own.done = true;
        while (std::exchange(slot(d_collected).done, false)) {
            const job& oldest = slot(d_collected++);
            d_collector.add(oldest.subframe, oldest.result);
        }
        d_slot_free.notify_one();
    }
}

void burst_receiver::finish()
{
    std::unique_lock lock(d_mutex);
    d_slot_free.wait(lock, [this] { return d_collected == d_queued; });
    d_collector.finish(d_synchroniser.awaits_first_subframe());
    d_synchroniser.restart();
}

void burst_receiver::lose_samples(std::uint64_t count)
{
    const std::lock_guard lock(d_mutex);
    d_collector.lose_samples(count);
}

receiver_counts burst_receiver::counts() const
{
    const std::lock_guard lock(d_mutex);
    return d_collector.counts();
}

} // namespace gr::ulbc
