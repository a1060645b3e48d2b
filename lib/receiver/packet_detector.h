// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/packet_job.h"

namespace gr::ulbc {

//! Runs a detector on gathered packets: on each alone, or on all in one call if it
//! prefers batches. Built-in detectors and a user's get the same inputs.
class packet_detector
{
public:
    //! The format must outlive this object.
    packet_detector(const subframe_format& format, const detector_options& options);

    std::size_t preferred_batch() const { return d_detector.preferred_batch(); }
    const stage_abilities& abilities() const { return d_abilities; }

    //! Writes each job's quantised LLRs. All are due for the same pass.
    detector_counts detect(span<packet_job* const> jobs);
    //! The gain with which LLRs like those of these vectors are quantised.
    float gain_for(const gathered_vectors& sample);

private:
    detector_counts detect_together(span<packet_job* const> jobs);
    void join(span<packet_job* const> jobs);
    void write_priors(packet_job& job, float* priors, float* posteriors) const;
    void quantise(float* llr, packet_job& job) const;

    const subframe_format& d_format;
    const int d_bits; // of a vector
    detector d_detector;
    const stage_abilities d_abilities;
    gathered_vectors d_joined;
    volk::vector<float> d_priors, d_posteriors, d_llr;
};

} // namespace gr::ulbc
