// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pass_schedule.h"

#include "detection/channel_quality.h"

#include <cmath>

namespace gr::ulbc {
namespace {

// Chosen on 4x4 16-QAM at rate 1/2, over Rayleigh fading, SCM-E and measured channels.
// They decide the time that a packet takes. The error rate hardly depends on them,
// because a fresh tree search comes last for every packet that could be decoded.

//! Below this uncertainty after the first pass, one MMSE-PIC pass nearly always suffices.
constexpr float nearly_decoded = 0.22F;
//! The capacity over the packet's rate, below which it is given up. Packets were decoded
//! from 1.27 on.
constexpr float least_capacity = 1.05F;
//! The MMSE equalizer's rate over the packet's, below which cancellation does not get
//! going.
constexpr float least_linear_rate = 0.83F;
//! Passes without progress after which a detector is left.
constexpr int cancellation_patience = 4;
constexpr int search_patience = 2;

} // namespace

pass_schedule::pass_schedule(const link_config& link,
                             const detector_chain& chain,
                             const std::vector<packet_detector>& detectors)
    : d_shape{link.tx(), link.rx(), link.parameters().modulation},
      d_packet_bits(link.code().k()), d_turbo_iterations(link.parameters().iterations),
      d_adaptive(chain.size() > 1 && chain.front().adaptive)
{
    for (const packet_detector& detector : detectors)
        d_most_passes += d_passes.emplace_back(detector.passes());
    using name = detector_algorithm;
    for (const detector_options& stage : chain) {
        constexpr std::array searches{name::ulbc, name::ulbc_paper, name::qrdm,
                                      name::qrdm_adaptive, name::qrdm_feedback};
        d_clips.push_back(stage.soft && !stage.factory && !stage.llr_clip &&
                          std::count(searches.begin(), searches.end(), stage.algorithm) >
                              0);
    }
}

int pass_schedule::turbo_iterations(const packet_job& job) const
{
    // The search without priors is the one-pass receiver, and must do all that that does.
    if (job.next.stage == search_stage() && !job.next.with_feedback)
        return d_turbo_iterations;
    return job.next.with_feedback && job.next.stage < search_stage() ? 3 : 4;
}

/*!
 * A packet does not fail while nearly as many LLRs as it has information bits are rightly
 * at the clip. So its noise variance is too small, as it is where the channel estimate's
 * error outweighs the noise, and the clip has levelled good bits and bad ones. A larger
 * variance brings their order back.
 */
bool pass_schedule::repeat_if_saturated(packet_job& job) const
{
    if (!d_clips[job.next.stage] || job.next.with_feedback || job.next.repeats == 4)
        return false;
    const int bits = job.range.count * d_shape.bits_per_vector();
    const auto saturated =
        std::count_if(job.llr.begin(), job.llr.begin() + bits, [](float llr) {
            return std::abs(llr) >= detector_options::list_llr_clip;
        });
    if (saturated < 0.7 * d_packet_bits)
        return false;
    // The factors 8, 8, 64 and 512 reach 63 dB in all.
    const auto factor = static_cast<float>(1 << 3 * std::max(job.next.repeats, 1));
    for (float& variance : job.noise)
        variance *= factor;
    ++job.next.repeats;
    return true;
}

bool pass_schedule::advance(packet_job& job, bool hurry) const
{
    if (d_adaptive)
        return job.passes < d_most_passes &&
               (repeat_if_saturated(job) || advance_adaptively(job, hurry));
    if (repeat_if_saturated(job))
        return true;
    const pass done = job.next;
    job.next = done.number + 1 < d_passes[done.stage]
                   ? pass{done.stage, done.number + 1, true}
                   : pass{done.stage + 1, 0, false};
    return job.next.stage <= search_stage();
}

bool pass_schedule::choose_second_pass(packet_job& job) const
{
    const int last_canceller = search_stage() - 1;
    if (last_canceller > 1 && job.uncertainty < nearly_decoded) {
        job.next = {1, 0, true};
        return true;
    }
    const auto [capacity, linear_rate] = detection::assess_channel(d_shape, job.input());
    const auto bits = static_cast<float>(d_packet_bits);
    const float rate = bits / static_cast<float>(job.range.count);
    // A short packet can be lucky with its noise.
    if (capacity < rate * (least_capacity - 5 / std::sqrt(bits)))
        return false;
    job.next = last_canceller > 0 && linear_rate > least_linear_rate * rate
                   ? pass{last_canceller, 0, true}
                   : pass{search_stage(), 0, false};
    return true;
}

//! The tree search starts afresh, because the feedback from failed cancellations misleads
//! it.
bool pass_schedule::advance_adaptively(packet_job& job, bool hurry) const
{
    const pass done = job.next;
    if (done.stage == 0)
        return choose_second_pass(job);
    if (done.number == 0 || job.uncertainty < 0.98F * job.least_uncertainty) {
        job.least_uncertainty = job.uncertainty;
        job.last_progress = done.number;
    }
    const bool searching = done.stage == search_stage();
    const int patience = searching ? search_patience : cancellation_patience;
    if (done.number - job.last_progress < patience &&
        done.number + 1 < d_passes[done.stage])
        job.next = {done.stage, done.number + 1, true};
    else if (done.stage + 1 < search_stage())
        job.next = {done.stage + 1, 0, true};
    else if (searching || hurry)
        return false;
    else
        job.next = {search_stage(), 0, false};
    return true;
}

bool pass_schedule::restart(packet_job& job) const
{
    job.next = {};
    return job.passes < d_most_passes;
}

} // namespace gr::ulbc
