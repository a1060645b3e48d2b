// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/subframe_receiver.h"

#include "common/require.h"
#include "link/llr_kernels.h"

namespace gr::ulbc {
namespace {

bool fill_a_batch(const std::vector<packet_job*>& jobs, const packet_detector& detector)
{
    return !jobs.empty() &&
           jobs.size() * jobs.front()->range.count >= detector.preferred_batch();
}

std::vector<packet_detector> detectors_of(const link_config& link,
                                          const detector_chain& chain)
{
    require(!chain.empty(), "a receiver needs at least one detector");
    std::vector<packet_detector> detectors;
    for (const detector_options& options : chain)
        detectors.emplace_back(link, options);
    return detectors;
}

} // namespace

subframe_receiver::subframe_receiver(const link_config& link,
                                     const detector_chain& chain,
                                     packet_handler on_packet,
                                     stage_observer on_stage)
    : d_link(link), d_layout(subframe_format::make(link)->bits()),
      d_on_packet(std::move(on_packet)), d_on_stage(std::move(on_stage)),
      d_detectors(detectors_of(link, chain)), d_schedule(link, chain, d_detectors),
      d_decoder(link.code(), link.parameters().iterations, true, d_layout.order()),
      d_pilots(link), d_payload(link.payload_bytes())
{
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
    job.next = {};
    job.passes = job.decoder.checks = 0;
    job.passed = job.over_budget = false;
    subframe.gather(job.range.first, job.range.count, job.h.data(), job.r.data(),
                    job.noise.data());
    observe(stage::gather);
    if (fill_a_batch(d_fresh, d_detectors.front()))
        finish_first_passes();
}

int subframe_receiver::finish_first_passes()
{
    run_pass(d_fresh, false);
    d_failed.insert(d_failed.end(), d_fresh.begin(), d_fresh.end());
    d_fresh.clear();
    return static_cast<int>(d_failed.size());
}

bool subframe_receiver::later_passes_are_due() const
{
    return !d_given_up.empty() || std::all_of(d_detectors.begin(), d_detectors.end(),
                                              [this](const packet_detector& later) {
                                                  return fill_a_batch(d_failed, later);
                                              });
}

void subframe_receiver::run_later_passes(int allowed,
                                         bool hurry,
                                         const received_subframe* whole)
{
    if (d_schedule.adaptive() && allowed < static_cast<int>(d_failed.size()))
        std::sort(d_failed.begin(), d_failed.end(),
                  [](const packet_job* a, const packet_job* b) {
                      return std::tie(a->uncertainty, a->id) <
                             std::tie(b->uncertainty, b->id);
                  });
    for (; static_cast<int>(d_failed.size()) > allowed; d_failed.pop_back()) {
        d_failed.back()->over_budget = true;
        deliver(d_failed.back());
    }
    run_to_the_end(hurry);
    if (whole && !hurry && d_schedule.adaptive())
        retry_with_decoded_pilots(*whole);
    for (packet_job* job : d_given_up) {
        job->over_budget = hurry && job->passes > 1 &&
                           job->next.stage + 1 < static_cast<int>(d_detectors.size());
        deliver(job);
    }
    d_given_up.clear();
    d_pilots.clear();
}

//! A packet at a time stays in the cache. A detector that prefers batches gets all the
//! packets that are due for the same pass.
void subframe_receiver::run_to_the_end(bool hurry)
{
    const auto due = [](const packet_job* job) {
        return std::pair(job->next.stage, job->next.number);
    };
    while (!d_failed.empty()) {
        auto first = d_failed.end() - 1;
        if (d_detectors[d_failed.back()->next.stage].preferred_batch() > 0)
            first =
                std::partition(d_failed.begin(), d_failed.end(),
                               [&, pass = due(d_failed.back())](const packet_job* job) {
                                   return due(job) != pass;
                               });
        d_group.assign(first, d_failed.end());
        d_failed.erase(first, d_failed.end());
        run_pass(d_group, hurry);
        d_failed.insert(d_failed.end(), d_group.begin(), d_group.end());
    }
}

//! A packet that was given up after one pass is beyond the help of a better estimate.
void subframe_receiver::retry_with_decoded_pilots(const received_subframe& subframe)
{
    const auto hopeful =
        std::partition(d_given_up.begin(), d_given_up.end(), [this](packet_job* job) {
            return job->passes == 1 || !d_schedule.restart(*job);
        });
    if (hopeful == d_given_up.end() || !d_pilots.refine(subframe))
        return;
    d_failed.assign(hopeful, d_given_up.end());
    d_given_up.erase(hopeful, d_given_up.end());
    for (packet_job* job : d_failed)
        d_pilots.correct(*job);
    run_to_the_end(false);
}

//! The jobs are all due for the same pass. Leaves in `jobs` those that want another.
void subframe_receiver::run_pass(job_list& jobs, bool hurry)
{
    if (jobs.empty())
        return;
    detector_counts work = d_detectors[jobs.front()->next.stage].detect(jobs);
    if (jobs.front()->passes > 0)
        work.vectors = work.erased = 0;
    d_counts += work;
    observe(stage::detect);

    auto unfinished = jobs.begin();
    for (packet_job* job : jobs) {
        decode(*job);
        if (job->passed && d_schedule.adaptive())
            d_pilots.add(*job);
        if (!job->passed && d_schedule.advance(*job, hurry))
            *unfinished++ = job;
        else if (!job->passed && d_schedule.adaptive())
            d_given_up.push_back(job);
        else
            deliver(job);
    }
    jobs.erase(unfinished, jobs.end());
    observe(stage::decode);
}

void subframe_receiver::decode(packet_job& job)
{
    ++job.passes;
    const int first = job.range.skipped_bits;
    float* llr = &job.llr[first];
    d_layout.descramble(job.index, llr, llr);
    if (!job.next.with_feedback)
        job.decoder.extrinsic.clear();
    job.passed =
        d_schedule.feeds_back()
            ? d_decoder.decode_pass(llr, job.decoder, d_payload.data(),
                                    &job.priors[first], d_schedule.turbo_iterations(job))
            : d_decoder.decode(llr, d_payload.data());
    if (job.passed || job.next.repeats == 0) // a repeat that fails has more bit errors
        job.payload.swap(d_payload);
    if (job.passed || !d_schedule.feeds_back())
        return;
    const int bits = d_link.code().n();
    job.uncertainty = feed_back(llr, d_layout.scrambler(job.index), bits,
                                d_detectors[job.next.stage].prior_weight(),
                                &job.priors[first], &job.posteriors[first]);
    // The first and last vector may hold bits of other packets, of which nothing is
    // known.
    for (auto* all : {&job.priors, &job.posteriors}) {
        std::fill_n(all->begin(), first, 0);
        std::fill(all->begin() + first + bits, all->end(), 0);
    }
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
    d_given_up.clear();
    d_pilots.clear();
    d_free.clear();
    for (packet_job& job : d_jobs)
        d_free.push_back(&job);
}

} // namespace gr::ulbc
