// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/subframe_receiver.h"

#include "common/require.h"

namespace gr::ulbc {
namespace {

bool fill_a_batch(const std::vector<packet_job*>& jobs, const packet_detector& detector)
{
    return !jobs.empty() &&
           jobs.size() * jobs.front()->range.count >= detector.preferred_batch();
}

} // namespace

subframe_receiver::subframe_receiver(const link_config& link,
                                     const detector_chain& chain,
                                     packet_handler on_packet,
                                     stage_observer on_stage)
    : d_link(link), d_layout(link), d_on_packet(std::move(on_packet)),
      d_on_stage(std::move(on_stage)),
      d_decoder(link.code(), link.parameters().iterations, true, d_layout.order())
{
    require(!chain.empty(), "a receiver needs at least one detector");
    for (const detector_options& options : chain)
        d_detectors.emplace_back(link, options);
}

void subframe_receiver::add(const received_subframe& subframe,
                            int packet,
                            std::uint64_t id)
{
    if (d_free.empty())
        d_free.push_back(&d_jobs.emplace_back(d_link));
    packet_job& job = *d_fresh.emplace_back(d_free.back());
    d_free.pop_back();
    job.id = id;
    job.index = packet;
    job.range = d_layout.vectors_of(packet);
    job.passes = 0;
    job.passed = job.over_budget = false;
    subframe.channel().fill(job.range.first, job.range.count, job.h.data(),
                            job.noise.data());
    std::copy_n(subframe.vector(job.range.first), job.range.count * d_link.rx(),
                job.r.begin());
    observe(stage::gather);
    if (fill_a_batch(d_fresh, d_detectors.front()))
        finish_first_passes();
}

int subframe_receiver::finish_first_passes()
{
    run_pass(d_detectors.front(), d_fresh, d_detectors.size() == 1);
    d_failed.insert(d_failed.end(), d_fresh.begin(), d_fresh.end());
    d_fresh.clear();
    return static_cast<int>(d_failed.size());
}

bool subframe_receiver::later_passes_are_due() const
{
    return !d_failed.empty() && std::all_of(d_detectors.begin() + 1, d_detectors.end(),
                                            [this](const packet_detector& later) {
                                                return fill_a_batch(d_failed, later);
                                            });
}

void subframe_receiver::run_later_passes(int allowed)
{
    for (; static_cast<int>(d_failed.size()) > allowed; d_failed.pop_back()) {
        d_failed.back()->over_budget = true;
        deliver(d_failed.back());
    }
    for (std::size_t next = 1; next < d_detectors.size(); ++next)
        run_pass(d_detectors[next], d_failed, next + 1 == d_detectors.size());
}

//! Leaves in `jobs` those that are not finished.
void subframe_receiver::run_pass(packet_detector& detector, job_list& jobs, bool last)
{
    if (jobs.empty())
        return;
    detector_counts work = detector.detect(jobs);
    if (jobs.front()->passes > 0)
        work.vectors = work.erased = 0;
    d_counts += work;
    observe(stage::detect);

    auto unfinished = jobs.begin();
    for (packet_job* job : jobs) {
        float* llr = &job->llr[job->range.skipped_bits];
        d_layout.descramble(job->index, llr, llr);
        job->passed = d_decoder.decode(llr, job->payload.data());
        ++job->passes;
        if (job->passed || last)
            deliver(job);
        else
            *unfinished++ = job;
    }
    jobs.erase(unfinished, jobs.end());
    observe(stage::decode);
}

void subframe_receiver::deliver(packet_job* job)
{
    d_on_packet(*job);
    d_free.push_back(job);
}

void subframe_receiver::observe(stage ended) const
{
    if (d_on_stage)
        d_on_stage(ended);
}

void subframe_receiver::clear()
{
    d_counts = {};
    d_fresh.clear();
    d_failed.clear();
    d_free.clear();
    for (packet_job& job : d_jobs)
        d_free.push_back(&job);
}

} // namespace gr::ulbc
