// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::ulbc::bcjr {

//! Scales each of 1 or max_packets packets of `count` LLRs to suit 8 bits, and writes
//! them side by side. NaN gives 0, and false.
bool quantise(const float* llr, int count, int packets, std::int8_t* out);

} // namespace gr::ulbc::bcjr
