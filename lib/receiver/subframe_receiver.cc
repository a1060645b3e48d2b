// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/subframe_receiver.h"

#include "common/require.h"

namespace gr::ulbc {
namespace {

std::vector<packet_detector> detectors_of(const subframe_format& format,
                                          const detector_chain& chain)
{
    require(!chain.empty(), "a receiver needs at least one detector");
    std::vector<packet_detector> detectors;
    for (const detector_options& options : chain)
        detectors.emplace_back(format, options);
    return detectors;
}

std::vector<stage_abilities> abilities_of(const std::vector<packet_detector>& detectors)
{
    std::vector<stage_abilities> abilities(detectors.size());
    std::transform(detectors.begin(), detectors.end(), abilities.begin(),
                   std::mem_fn(&packet_detector::abilities));
    return abilities;
}

detection::channel_quality quality_of(const received_subframe& subframe,
                                      const subframe_format& format,
                                      const gathered_vectors& vectors)
{
    detection::channel_quality quality =
        detection::assess_channel(format.shape(), vectors.input());
    quality.pessimistic = subframe.channel->may_overstate_noise();
    return quality;
}

bool runs_in_full(const packet_job* job) { return !job->cut_short; }

//! The passes with feedback keep the noise variances that their detector's last repeat
//! had.
void scale_noise(packet_job& job)
{
    const pass& due = job.next;
    const float factor = due.number > 0 ? job.noise_factor : noise_factor(due.repeats);
    if (factor == job.noise_factor)
        return;
    for (float& variance : job.vectors.noise)
        variance *= factor / job.noise_factor;
    job.noise_factor = factor;
}

bool is_more_promising(const packet_job* a, const packet_job* b)
{
    return std::tie(a->history.uncertainty, a->id) <
           std::tie(b->history.uncertainty, b->id);
}

//! Moves the jobs that are `chosen` to `to`, whose own it replaces.
template <class Chosen>
void split(std::vector<packet_job*>& from, std::vector<packet_job*>& to, Chosen chosen)
{
    const auto first = std::partition(from.begin(), from.end(), std::not_fn(chosen));
    to.assign(first, from.end());
    from.erase(first, from.end());
}

} // namespace

subframe_receiver::subframe_receiver(subframe_format::sptr format,
                                     const detector_chain& chain,
                                     packet_handler on_packet,
                                     stage_observer on_stage)
    : d_format(std::move(format)), d_on_packet(std::move(on_packet)),
      d_on_stage(std::move(on_stage)), d_detectors(detectors_of(*d_format, chain)),
      d_schedule(pass_schedule::of(*d_format, chain, abilities_of(d_detectors))),
      d_windows(d_format->code(), d_format->bits().order()), d_decoder(d_windows),
      d_pilots(d_format)
{
    if (band_detector::serves(chain))
        d_band.emplace(*d_format, chain);
}

int subframe_receiver::start(whitening_estimator& estimated,
                             int packets,
                             std::uint64_t first_id)
{
    d_subframe = estimated.as_received(*d_format);
    return first_passes(&estimated, packets, first_id);
}

int subframe_receiver::start(const received_subframe& subframe,
                             int packets,
                             std::uint64_t first_id)
{
    d_subframe = subframe;
    return first_passes(nullptr, packets, first_id);
}

int subframe_receiver::first_passes(whitening_estimator* estimated,
                                    int packets,
                                    std::uint64_t first_id)
{
    d_refinable = estimated && d_schedule.adaptive;
    d_pilots.clear();
    d_any_passed = false;
    for (int packet = 0; packet < packets; ++packet)
        open(packet, first_id + packet);
    const bool can_wait = estimated && d_schedule.has_pass_to_spare();
    if (!estimated || can_wait || !whiten(*estimated, crc_verdict::unknown))
        survey();
    run_first_pass();
    if (can_wait &&
        whiten(*estimated, d_fresh.empty() ? crc_verdict::passed : crc_verdict::failed))
        run_first_pass();
    schedule(d_fresh, false);
    return static_cast<int>(d_failed.size());
}

void subframe_receiver::add(const received_subframe& subframe,
                            int packet,
                            std::uint64_t id)
{
    open(packet, id);
    packet_job& job = *d_fresh.back();
    gather(subframe, job);
    if (d_schedule.adaptive)
        job.history.channel = quality_of(subframe, *d_format, job.vectors);
    if (!fill_a_batch(d_fresh, d_detectors.front()))
        return;
    run_first_pass();
    schedule(d_fresh, false);
    if (std::all_of(d_detectors.begin(), d_detectors.end(),
                    [this](const auto& later) { return fill_a_batch(d_failed, later); }))
        finish();
}

void subframe_receiver::open(int packet, std::uint64_t id)
{
    if (d_free.empty())
        d_free.push_back(&d_jobs.emplace_back(*d_format));
    packet_job& job = *d_fresh.emplace_back(d_free.back());
    d_free.pop_back();
    job.id = id;
    job.index = packet;
    job.range = d_format->bits().vectors_of(packet);
    job.history = {};
    job.decoder.checks = 0;
    job.gathered = job.passed = job.retried = job.over_budget = false;
    d_counts.vectors += job.range.count;
}

//! Returns whether the subframe has changed.
bool subframe_receiver::whiten(whitening_estimator& estimated, crc_verdict verdict)
{
    const auto& [whitened, nodes] = estimated.whiten(*d_format, verdict);
    d_counts.nodes += nodes;
    if (!whitened)
        return false;
    d_subframe = whitened;
    for (packet_job* job : d_fresh)
        job->gathered = false;
    survey();
    return true;
}

//! All packets are spread over the band, so one sample of vectors tells their channel.
void subframe_receiver::survey()
{
    if (!d_band && !d_schedule.adaptive)
        return;
    const detector_shape shape = d_format->shape();
    const int vectors = d_format->layout().vectors();
    const int count = std::min(64, vectors / numerology::symbols);
    d_sample.resize(count, shape);
    for (int i = 0; i < count; ++i) // each on a subcarrier of its own
        d_subframe->gather(i * numerology::symbols, 1,
                           &d_sample.h[i * shape.rx * shape.tx],
                           &d_sample.r[i * shape.rx], &d_sample.noise[i]);
    if (!d_schedule.adaptive)
        return;
    const detection::channel_quality channel =
        quality_of(*d_subframe, *d_format, d_sample);
    for (packet_job* job : d_fresh)
        job->history.channel = channel;
}

void subframe_receiver::gather(const received_subframe& subframe, packet_job& job)
{
    gathered_vectors& own = job.vectors;
    own.resize(job.range.count, d_format->shape());
    subframe.gather(job.range.first, job.range.count, own.h.data(), own.r.data(),
                    own.noise.data());
    job.gathered = true;
    job.noise_factor = 1;
}

bool subframe_receiver::fill_a_batch(const job_list& jobs,
                                     const packet_detector& detector) const
{
    return jobs.size() >= bcjr::max_packets &&
           jobs.size() * jobs.front()->range.count >= detector.preferred_batch();
}

//! Leaves in d_fresh the packets that fail it, and those whose channel rules it out.
void subframe_receiver::run_first_pass()
{
    split(d_fresh, d_waiting, [this](const packet_job* job) {
        return d_schedule.opening(job->history.channel).stage > 0;
    });
    for (packet_job* job : d_fresh)
        job->next = {};
    run_pass(d_fresh);
    split(d_fresh, d_group, std::not_fn(runs_in_full));
    for (packet_job* job : d_group)
        job->next = pass_schedule::sequel;
    run_pass(d_group);
    for (job_list* more : {&d_group, &d_waiting})
        d_fresh.insert(d_fresh.end(), more->begin(), more->end());
}

//! The jobs are all due for the same pass. Leaves in `jobs` those that fail it.
void subframe_receiver::run_pass(job_list& jobs)
{
    if (jobs.empty())
        return;
    const pass due = jobs.front()->next;
    if (d_band && d_subframe && d_band->takes(*d_subframe, jobs)) {
        d_counts += d_band->detect(*d_subframe, jobs, d_sample, d_detectors[due.stage]);
    } else {
        for (packet_job* job : jobs) {
            if (!job->gathered)
                gather(*d_subframe, *job);
            scale_noise(*job);
        }
        observe(stage::gather);
        detector_counts work = d_detectors[due.stage].detect(jobs);
        work.vectors = 0;
        work.erased = jobs.front()->history.passes == 0 ? work.erased : 0;
        d_counts += work;
    }
    observe(stage::detect);
    decode(jobs);

    auto failed = jobs.begin();
    for (packet_job* job : jobs) {
        if (job->passed) {
            d_any_passed = true;
            if (d_refinable)
                d_pilots.add(*job);
            deliver(job);
            continue;
        }
        const bool has_a_say = d_schedule.adaptive && !job->cut_short;
        job->history =
            d_schedule.after(job->history, due,
                             has_a_say ? uncertainty_of(job->soft_bits()) : 1, job->peak);
        *failed++ = job;
    }
    jobs.erase(failed, jobs.end());
    observe(stage::decode);
}

void subframe_receiver::decode(job_list& jobs)
{
    const pass due = jobs.front()->next;
    for (packet_job* job : jobs)
        job->cut_short = !job->retried && d_schedule.cuts_short(due, job->weighted(0));
    const std::size_t whole =
        std::partition(jobs.begin(), jobs.end(), runs_in_full) - jobs.begin();
    decode({jobs.data(), whole}, d_schedule.iterations_of(due));
    decode({jobs.data() + whole, jobs.size() - whole}, 1);
}

void subframe_receiver::decode(span<packet_job* const> jobs, int iterations)
{
    if (jobs.empty())
        return;
    const pass due = jobs[0]->next;
    const bool soft = d_schedule.feeds_back();
    d_words.clear();
    for (packet_job* job : jobs) {
        if (!due.with_feedback)
            job->decoder.extrinsic.clear();
        d_words.push_back({job->llr(), job->gain, job->trial.data(),
                           soft ? &job->decoder : nullptr,
                           soft ? job->extrinsic.data() : nullptr});
    }
    decode_until_crc(d_decoder, d_words, iterations, d_format->payload_bytes());
    for (std::size_t i = 0; i < jobs.size(); ++i) {
        jobs[i]->passed = d_words[i].passed;
        if (jobs[i]->passed ||
            due.repeats == 0) // a repeat that fails has more bit errors
            jobs[i]->payload.swap(jobs[i]->trial);
        if (!jobs[i]->passed && d_rescuer && !due.with_feedback && due.repeats == 0)
            jobs[i]->passed = d_rescuer(*jobs[i]);
    }
}

//! Moves each of these failed jobs to those that await a pass, or gives it up.
void subframe_receiver::schedule(job_list& jobs, bool shedding)
{
    for (packet_job* job : jobs) {
        const std::optional<pass> next = d_schedule.next(job->history, shedding);
        job->next = next.value_or(pass{});
        job->over_budget = !next && shedding && d_schedule.next(job->history, false);
        if (next)
            d_failed.push_back(job);
        else if (d_refinable && job->retried)
            d_given_up.push_back(job);
        else // after one pass, it is beyond the help of a better estimate
            deliver(job);
    }
    jobs.clear();
}

void subframe_receiver::finish(int allowed, bool shedding)
{
    run_first_pass();
    schedule(d_fresh, false);
    if (d_schedule.adaptive && allowed < static_cast<int>(d_failed.size()))
        std::sort(d_failed.begin(), d_failed.end(), is_more_promising);
    for (; static_cast<int>(d_failed.size()) > allowed; d_failed.pop_back()) {
        d_failed.back()->over_budget = true;
        deliver(d_failed.back());
    }
    if (d_subframe && d_schedule.adaptive)
        scout(shedding);
    // A better estimate is worth more than the last resort, whose packets may yet allow
    // one.
    run_later_passes(shedding, d_schedule.last_resort());
    const bool refined = !shedding && restart_with_decoded_pilots();
    run_later_passes(shedding);
    if (!shedding && !refined && restart_with_decoded_pilots())
        run_later_passes(false);
    for (packet_job* job : d_given_up)
        deliver(job);
    d_given_up.clear();
    d_subframe.reset();
    d_refinable = false;
}

//! Until a packet holds, the most promising go ahead. If they fail too, the rest may be
//! given up. Each gets one pass at least.
void subframe_receiver::scout(bool shedding)
{
    if (!d_failed.empty() && d_failed.front()->history.passes == 0)
        run_next_pass(shedding);
    const int scouts = d_schedule.scouts();
    std::sort(d_failed.begin(), d_failed.end(), is_more_promising);
    for (int doubt = 0; !d_any_passed && static_cast<int>(d_failed.size()) > scouts;) {
        if (doubt >= scouts * scouts) {
            for (packet_job* job : d_failed)
                deliver(job);
            d_failed.clear();
            return;
        }
        std::array<const packet_job*, pass_schedule::most_scouts> ahead{};
        std::copy_n(d_failed.begin(), scouts, ahead.begin());
        d_waiting.assign(d_failed.begin() + scouts, d_failed.end());
        d_failed.resize(scouts);
        run_later_passes(shedding);
        d_failed.swap(d_waiting);
        for (const packet_job* job : span(ahead.data(), scouts))
            doubt += d_schedule.doubt_from(job->history);
    }
}

//! The earliest pass goes first, so that its packets can join the others in a later one.
pass subframe_receiver::next_pass() const
{
    return (*std::min_element(d_failed.begin(), d_failed.end(),
                              [](const packet_job* a, const packet_job* b) {
                                  return a->next.fields() < b->next.fields();
                              }))
        ->next;
}

void subframe_receiver::run_next_pass(bool shedding)
{
    split(d_failed, d_group,
          [due = next_pass()](const packet_job* job) { return job->next == due; });
    for (packet_job* job : d_group)
        job->retried = true;
    run_pass(d_group);
    schedule(d_group, shedding);
}

void subframe_receiver::run_later_passes(bool shedding, int end_stage)
{
    while (!d_failed.empty() && next_pass().stage < end_stage)
        run_next_pass(shedding);
}

//! Every packet that has failed and has passes left starts again, if there is a better
//! estimate.
bool subframe_receiver::restart_with_decoded_pilots()
{
    const auto has_passes = [this](const packet_job* job) {
        return job->history.passes < d_schedule.most_passes;
    };
    if (!d_refinable ||
        (d_failed.empty() &&
         std::none_of(d_given_up.begin(), d_given_up.end(), has_passes)) ||
        !d_pilots.refine(*d_subframe))
        return false;
    split(d_given_up, d_group, has_passes);
    d_failed.insert(d_failed.end(), d_group.begin(), d_group.end());
    for (packet_job* job : d_failed) {
        gather(*d_subframe, *job);
        d_pilots.correct(*job);
        job->history = job->history.restarted();
        job->next = d_schedule.next(job->history, false).value_or(pass{});
    }
    return true;
}

void subframe_receiver::deliver(packet_job* job)
{
    if (!job->passed && job->history.passes == 0) // it has another packet's bytes
        std::fill(job->payload.begin(), job->payload.end(), 0);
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
    d_subframe.reset();
    d_refinable = false;
    d_free.clear();
    for (packet_job& job : d_jobs)
        d_free.push_back(&job);
}

} // namespace gr::ulbc
