// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/packet_detector.h"

#include "common/require.h"

namespace gr::ulbc {
namespace {

int passes_of(const detector& made, const detector_options& options)
{
    const bool can_iterate = made.takes_priors() && options.soft;
    const bool made_to_iterate =
        options.factory || options.algorithm == detector_algorithm::mmse_pic;
    const int passes = options.passes.value_or(
        can_iterate && made_to_iterate ? detector_options::feedback_passes : 1);
    require_range("passes", passes, 1, detector_options::max_passes);
    return can_iterate ? passes : 1;
}

//! Max-log decoding overstates its LLRs. A list search adds to that, as strong priors
//! push the counter-hypotheses off its list.
float prior_weight_of(const detector_options& options)
{
    const bool list_search =
        !options.factory && (options.algorithm == detector_algorithm::ulbc ||
                             options.algorithm == detector_algorithm::qrdm);
    return list_search ? 0.4F : 0.75F;
}

} // namespace

packet_detector::packet_detector(const link_config& link, const detector_options& options)
    : d_shape{link.tx(), link.rx(), link.parameters().modulation},
      d_detector(d_shape.tx, d_shape.rx, d_shape.modulation, options),
      d_passes(passes_of(d_detector, options)), d_prior_weight(prior_weight_of(options))
{
}

detector_counts packet_detector::detect(span<packet_job* const> jobs)
{
    if (jobs.size() > 1 && preferred_batch() > 0)
        return detect_together(jobs);
    detector_counts counts;
    for (packet_job* job : jobs)
        counts += d_detector.detect(job->input(), {nullptr, job->llr.data()});
    return counts;
}

detector_counts packet_detector::detect_together(span<packet_job* const> jobs)
{
    const auto join = [&](auto& all, auto member, int per_vector) {
        all.clear();
        for (const packet_job* job : jobs)
            all.insert(all.end(), (job->*member).begin(),
                       (job->*member).begin() + job->range.count * per_vector);
    };
    join(d_h, &packet_job::h, d_shape.rx * d_shape.tx);
    join(d_r, &packet_job::r, d_shape.rx);
    join(d_noise, &packet_job::noise, 1);
    const bool feedback = jobs[0]->next.with_feedback; // the same for all
    if (feedback)
        join(d_priors, &packet_job::priors, d_shape.bits_per_vector());
    d_llr.resize(d_noise.size() * d_shape.bits_per_vector());
    const detector_counts counts =
        d_detector.detect({d_noise.size(), d_h.data(), d_r.data(), d_noise.data(), false,
                           false, feedback ? d_priors.data() : nullptr},
                          {nullptr, d_llr.data()});
    const float* llr = d_llr.data();
    for (packet_job* job : jobs) {
        const int bits = job->range.count * d_shape.bits_per_vector();
        std::copy_n(llr, bits, job->llr.begin());
        llr += bits;
    }
    return counts;
}

} // namespace gr::ulbc
