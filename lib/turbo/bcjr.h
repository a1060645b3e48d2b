// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "turbo/rows.h"
#include "turbo/trellis.h"

#include <cstdint>

/*
 * The turbo decoder's vector kernels, in 8 bits. A packet is cut into windows of equal
 * length, and each lane walks one window, so any number of packets fills the vectors.
 * They lie side by side as in rows.h, to share the moves of the interleaver:
 *
 *     step t of window w of packet p is at [(t * max_windows + w) * packets + p]
 *
 * Results depend neither on the instruction set nor on the packets beside.
 *
 * A path's cost is the sum of the LLRs that it disagrees with. The best path's grows
 * slowly, and only paths that no longer matter reach the limit of 255.
 */
namespace gr::ulbc::bcjr {

constexpr int max_windows = 32;
constexpr int max_packets = rows::max_width;
constexpr int max_lanes = 64;
//! Steps of the neighbouring window that a recursion runs through before it counts.
constexpr int warm_up = 16;
//! The least cost of any state is taken off all of them at the steps divisible by this.
//! At 16, costs reach their limit often enough to lose packets at rate 1/3.
constexpr int renormalise_every = 8;
constexpr int channel_limit = 63;
constexpr int extrinsic_limit = 168; // 126 after scaling
constexpr int impossible = 255;

//! State costs where each window's warm-up starts, laid out as a row with a window more
//! at each end. Those two have the costs at the ends of the trellis,
//! which need no warm-up.
struct edges {
    static constexpr int size = (max_windows + 2) * max_packets + rows::spare;
    std::uint8_t alpha[trellis::states][size];
    std::uint8_t beta[trellis::states][size];
};

//! One constituent decoder's work in one iteration.
struct pass {
    int steps;
    int windows;
    int packets;
    //! Systematic plus a priori values. This and `parity` are read
    //! one window past each end.
    const std::int8_t* input;
    const std::int8_t* parity;
    const std::int8_t* systematic; //!< may be null, for zeros
    const edges* last_edges;       //!< from the iteration before
    edges* next_edges;
    std::int8_t* output;    //!< systematic plus scaled extrinsic values
    std::int8_t* decisions; //!< 0 where the bit is decided as 1; may be null
    std::uint8_t* scratch;  //!< steps * states * max_lanes values
    // For soft output; both or neither.
    std::int8_t* parity_output = nullptr; //!< scaled extrinsic values of the parity bits
    //! For each state, edges::size costs: those after each window's last step.
    std::uint8_t* final_alpha = nullptr;
};

void run(const pass& work);

//! Adds `steps` rows of `values` to those of `sums`, as run() adds the systematic ones.
void add(const std::int8_t* values, int steps, int packets, std::int8_t* sums);

//! Turns the first decoder's output into the sum of both decoders' extrinsic values.
void sum_extrinsic(const std::int8_t* systematic,
                   const std::int8_t* second,
                   int steps,
                   int packets,
                   std::int8_t* first);

//! The packets for which the weights of the bits that are decided as 1 have an XOR of 0.
//! There is a weight for each window in each of `steps` steps, and rows::spare more.
rows::columns zero_checksums(const std::int8_t* decisions,
                             const std::uint8_t* weights,
                             int steps,
                             int packets);

} // namespace gr::ulbc::bcjr
