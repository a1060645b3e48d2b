// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::ulbc {

//! Inverts the LLRs whose scrambler bit is 1. `out` may be `llr`.
void descramble_llrs(const float* llr,
                     const std::uint8_t* scrambler,
                     int count,
                     float* out);

/*!
 * Turns the decoder's output into the detector's input.
 *
 * `priors` holds the decoder's extrinsic LLRs, and `detected` what the decoder was given.
 * The priors are multiplied by `weight`, and the posteriors are their sum with
 * `detected`. Both are scrambled as the bits were sent, and the priors are clipped at 12.
 *
 * Returns the mean uncertainty of the posteriors, from 1 at an LLR of 0 to 0 from 4 on.
 */
float feed_back(const float* detected,
                const std::uint8_t* scrambler,
                int count,
                float weight,
                float* priors,
                float* posteriors);

} // namespace gr::ulbc
