// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::ulbc {

//! Inverts the LLRs whose scrambler bit is 1. `out` may be `llr`.
void descramble_llrs(const float* llr,
                     const std::uint8_t* scrambler,
                     int count,
                     float* out);

//! The largest magnitude among some LLRs, and how many have it.
struct llr_peak {
    float magnitude = 0;
    int count = 0;
};

llr_peak peak_of(const float* llr, int count);

//! A codeword's LLRs after a pass of the decoder. The a priori LLRs of the next pass are
//! `weight` times the extrinsic ones, and the a posteriori LLRs add the detected ones.
struct decoded_llrs {
    const std::int8_t* detected; //!< what the decoder was given
    const std::int8_t* extrinsic;
    int count;
    float gain; //!< with which both are quantised
    float weight;
};

//! Of the a posteriori LLRs: the mean of what is 1 at an LLR of 0, and 0 from 4 on.
float uncertainty_of(const decoded_llrs& word);

//! Turns the decoder's output into the detector's input. Both are scrambled as the bits
//! were sent, and the priors are clipped at 12.
void feed_back(const decoded_llrs& word,
               const std::uint8_t* scrambler,
               float* priors,
               float* posteriors);

//! What a soft bit is for a bit that is surely 1.
constexpr int sure_one = 127;

//! The mean of 2 bit - 1 under feed_back()'s a posteriori LLRs, within 0.03, times
//! sure_one. `out` may be `word.detected`.
void write_soft_bits(const decoded_llrs& word,
                     const std::uint8_t* scrambler,
                     std::int8_t* out);

} // namespace gr::ulbc
