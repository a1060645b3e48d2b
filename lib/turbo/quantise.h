// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

/*
 * Max-log decoding does not depend on the LLRs' scale, so each packet gets a gain that
 * suits 8 bits: the mean magnitude of a sample becomes 20. Values far above the rest
 * (strong streams, known bits) count only up to a cap, or they would round the rest to
 * zero.
 */
namespace gr::ulbc::bcjr {

//! For true LLRs. A floor under the cap keeps a dead stream from setting the gain.
float gain_for_true_llrs(const float* llr, int count);

struct gain_choice {
    std::array<float, 3> gains;
    int count;
};

//! For LLRs of unknown scale. Where the magnitudes fall into groups far apart, they
//! cannot show whether the weak ones are noise or the strong ones known bits, so each
//! group gets a gain. Ordinary words have one.
gain_choice gains_for_any_scale(const float* llr, int count);

//! Scales, rounds, and limits to +-channel_limit. NaN gives 0, and false.
bool quantise(const float* llr, int count, float gain, std::int8_t* out);

//! out[i] = factor * values[i]
void dequantise(const std::int8_t* values, int count, float factor, float* out);

} // namespace gr::ulbc::bcjr
