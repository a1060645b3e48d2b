// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/turbo_code.h>

#include <volk/volk_alloc.hh>

#include <array>
#include <vector>

namespace gr::ulbc {

//! Where a codeword's values go in the rows of bcjr.h. A slot is a place in those rows.
struct window_layout {
    //! `order` is as max_log_decoder has it.
    window_layout(const turbo_code& code, const std::vector<int>& order);

    // Two places after the codeword stand in for bits that are not in it.
    int punctured() const { return n; }
    int known_zero() const { return n + 1; }

    int slots() const;

    //! Of one of the two constituent decoders.
    struct half {
        std::vector<int> parity_from; //!< for each slot, the place in the codeword
        std::array<int, turbo_code::tail_bits / 2> tail_from;
        std::vector<std::uint16_t> input_from;  //!< slots of the other decoder
        std::vector<std::uint16_t> slot_of_bit; //!< padded to whole bytes
        //! What the bit in each slot adds to each byte of the CRC's remainder. The CRC is
        //! linear, so it can be checked in any order, and so after either half iteration.
        std::array<volk::vector<std::uint8_t>, 3> crc_weights;
    };

    int k;
    int n;
    int windows;
    int steps;
    std::vector<int> systematic_from; //!< for the first decoder's slots
    std::array<half, 2> halves;
    //! Places in the codeword that hold the same bit. The decoder reads the first.
    std::vector<std::pair<int, int>> repeats;
    //! Where each bit of a codeword stands among the extrinsic values: the first
    //! decoder's slots for the systematic bits, each decoder's for its parity bits, and
    //! the tail.
    std::vector<int> extrinsic_from;
};

} // namespace gr::ulbc
