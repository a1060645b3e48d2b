// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/packet_job.h"

namespace gr::ulbc {

//! Runs a detector on packets: on each alone, or on all in one call if it prefers
//! batches.
class packet_detector
{
public:
    packet_detector(const link_config& link, const detector_options& options);

    std::size_t preferred_batch() const { return d_detector.preferred_batch(); }
    //! The most that it may give one packet.
    int passes() const { return d_passes; }
    //! What the decoder's extrinsic LLRs are multiplied by, to make its next priors.
    float prior_weight() const { return d_prior_weight; }

    //! Writes each job's LLRs.
    detector_counts detect(span<packet_job* const> jobs);

private:
    detector_counts detect_together(span<packet_job* const> jobs);

    const detector_shape d_shape;
    detector d_detector;
    const int d_passes;
    const float d_prior_weight;
    std::vector<cfloat> d_h, d_r;
    std::vector<float> d_noise, d_priors, d_llr;
};

} // namespace gr::ulbc
