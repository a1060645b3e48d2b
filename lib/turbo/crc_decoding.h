// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "turbo/iteration.h"

namespace gr::ulbc {

//! A codeword that ends in a CRC-24A, and where its results go.
struct crc_word {
    const std::int8_t* llr; //!< n values, from bcjr::quantise()
    float gain;             //!< with which they were quantised
    std::uint8_t* bytes;    //!< gets the decisions, whether or not the CRC holds
    // In iterative detection and decoding, both of these; otherwise neither.
    turbo_state* state = nullptr;     //!< is carried on from, and updated on failure
    std::int8_t* extrinsic = nullptr; //!< gets n values on failure, at the same gain
    bool passed = false;
};

/*!
 * Decodes each word until its CRC holds, checking after every half iteration. They run
 * side by side, and the rows get narrower as words finish. A word's result does not
 * depend on the others. Either all have a state, or none.
 *
 * \param bytes how many of the decisions to write
 */
void decode_until_crc(iteration& decoder,
                      span<crc_word> words,
                      int iterations,
                      int bytes);

} // namespace gr::ulbc
