// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "turbo/trellis.h"

#include <array>
#include <cstdint>

/*
 * The turbo decoder's vector kernels. A packet is cut into windows of equal length, and
 * each lane walks one window, so a lone packet fills the vectors and stops on its own
 * CRC. Arrays are rows of `row` values: step t of window w is at [t * row + w]. The
 * number of windows depends on the packet alone, never on the instruction set.
 */
namespace gr::ulbc::bcjr {

constexpr int row = 32;
//! Steps of the neighbouring window that a recursion runs through before it counts.
constexpr int warm_up = 16;

// A branch is worth at most 2 * 511 + 1023, states differ by at most three branches, and
// they are re-centred every fourth step: alpha + branch + beta stays inside 16 bits.
constexpr int channel_limit = 511;
constexpr int extrinsic_limit = 1364; // 1023 after scaling
constexpr int impossible = -4096;

//! State metrics where each window's warm-up starts. Window w is in column w + 1.
struct edges {
    std::int16_t alpha[trellis::states][row + 2];
    std::int16_t beta[trellis::states][row + 2];
};

//! One constituent decoder's work in one iteration.
struct pass {
    int steps;
    int windows;
    //! Systematic plus a priori values. This and `parity` are read one value past each
    //! end.
    const std::int16_t* input;
    const std::int16_t* parity;
    const std::int16_t* systematic;
    std::array<std::int16_t, trellis::states> final_beta;
    const edges* last_edges; //!< from the iteration before
    edges* next_edges;
    std::int16_t* output; //!< systematic plus scaled extrinsic values
    std::int16_t* posterior;
    std::int16_t* scratch; //!< steps * states * row values
};

void run(const pass& work);

//! llr * gain, rounded and limited to channel_limit; NaN gives 0.
void quantise(const float* llr, int count, float gain, std::int16_t* out);

//! XOR of the weights of the bits decided as 1 (posterior >= 0), over `steps` rows.
std::uint16_t
checksum(const std::int16_t* posterior, const std::int16_t* weights, int steps);

} // namespace gr::ulbc::bcjr
