// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "turbo/unpunctured_encoder.h"

namespace gr::ulbc {

//! Payload bytes, the top bit first, and their CRC-24A, to a codeword.
class packet_encoder
{
public:
    //! With an `order`, bit i of the result is bit order[i] of the codeword.
    explicit packet_encoder(const turbo_code& code, const std::vector<int>& order = {});
    //! Payloads and codewords follow each other. Eight take little longer than one.
    void encode(const std::uint8_t* payloads, std::uint8_t* codewords, int count = 1);

private:
    void slice(const std::uint8_t* payloads, int count);

    std::vector<int> d_permutation, d_places;
    unpunctured_encoder d_word;
    std::vector<std::uint8_t> d_sliced; // the codewords, one in each bit
};

class packet_decoder
{
public:
    packet_decoder(const turbo_code& code,
                   int iterations,
                   bool stop_on_crc = true,
                   llr_scale scale = llr_scale::true_llrs);
    //! Returns whether the CRC holds. The payload is the best guess either way.
    bool decode(const float* llr, std::uint8_t* payload);
    //! The same with every iteration run, and the codeword's extrinsic LLRs.
    bool decode_soft(const float* llr, std::uint8_t* payload, float* extrinsic);

private:
    void pack(std::uint8_t* payload) const;
    bool crc_holds(const std::uint8_t* payload) const;

    max_log_decoder d_decoder;
    int d_iterations;
    bool d_stop_on_crc;
    std::vector<std::uint8_t> d_bits;
};

} // namespace gr::ulbc
