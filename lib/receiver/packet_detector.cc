// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/packet_detector.h"

#include "common/require.h"
#include "turbo/quantise.h"

namespace gr::ulbc {
namespace {

stage_abilities abilities_of(const detector& made, const detector_options& options)
{
    const auto is = [&](detector_algorithm algorithm) {
        return !options.factory && options.algorithm == algorithm;
    };
    require_range("passes", options.passes.value_or(1), 1, detector_options::max_passes);
    using kind = stage_abilities::kind;
    return {options.passes_with(made.takes_priors()),
            options.soft && made.needs_noise_variance() && !options.llr_clip,
            is(detector_algorithm::mmse)   ? kind::equaliser
            : is(detector_algorithm::lord) ? kind::lord
                                           : kind::other};
}

} // namespace

packet_detector::packet_detector(const subframe_format& format,
                                 const detector_options& options)
    : d_format(format), d_bits(format.sent().bits_per_vector()),
      d_detector(
          format.shape().tx, format.shape().rx, format.shape().modulation, options),
      d_abilities(abilities_of(d_detector, options))
{
}

detector_counts packet_detector::detect(span<packet_job* const> jobs)
{
    if (preferred_batch() > 0)
        return detect_together(jobs);
    detector_counts counts;
    for (packet_job* const& job : jobs)
        counts += detect_together({&job, 1});
    return counts;
}

detector_counts packet_detector::detect_together(span<packet_job* const> jobs)
{
    if (jobs.size() > 1)
        join(jobs);
    detector_input input = (jobs.size() > 1 ? d_joined : jobs[0]->vectors).input();
    d_llr.resize(input.count * d_bits);
    if (jobs[0]->next.with_feedback) {
        d_priors.resize(d_llr.size());
        d_posteriors.resize(d_llr.size());
        std::size_t at = 0;
        for (packet_job* job : jobs) {
            write_priors(*job, &d_priors[at], &d_posteriors[at]);
            at += job->range.count * d_bits;
        }
        input.prior_llr = d_priors.data();
        input.posterior_llr = d_posteriors.data();
    }
    const detector_counts counts = d_detector.detect(input, {nullptr, d_llr.data()});
    float* llr = d_llr.data();
    for (packet_job* job : jobs) {
        quantise(llr, *job);
        llr += job->range.count * d_bits;
    }
    return counts;
}

void packet_detector::join(span<packet_job* const> jobs)
{
    const auto append = [](auto& all, const auto& more) {
        all.insert(all.end(), more.begin(), more.end());
    };
    d_joined.resize(0, d_format.shape());
    for (const packet_job* job : jobs) {
        append(d_joined.h, job->vectors.h);
        append(d_joined.r, job->vectors.r);
        append(d_joined.noise, job->vectors.noise);
    }
}

//! The first and last vector may hold bits of other packets, of which nothing is known.
void packet_detector::write_priors(packet_job& job,
                                   float* priors,
                                   float* posteriors) const
{
    const int first = job.range.skipped_bits;
    for (float* all : {priors, posteriors}) {
        std::fill_n(all, first, 0);
        std::fill(all + first + d_format.code().n(), all + job.range.count * d_bits, 0);
    }
    feed_back(job.soft_bits(), d_format.bits().scrambler(job.index), priors + first,
              posteriors + first);
}

void packet_detector::quantise(float* llr, packet_job& job) const
{
    job.peak = peak_of(llr, job.range.count * d_bits);
    llr += job.range.skipped_bits;
    d_format.bits().descramble(job.index, llr, llr);
    job.gain = bcjr::gain_for_true_llrs(llr, d_format.code().n());
    bcjr::quantise(llr, d_format.code().n(), job.gain, job.llr());
}

float packet_detector::gain_for(const gathered_vectors& sample)
{
    d_llr.resize(sample.noise.size() * d_bits);
    d_detector.detect(sample.input(), {nullptr, d_llr.data()});
    return bcjr::gain_for_true_llrs(d_llr.data(), static_cast<int>(d_llr.size()));
}

} // namespace gr::ulbc
