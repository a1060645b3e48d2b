// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/subframe_format.h"

// What a burst holds. docs/air-interface.md is the specification.
namespace gr::ulbc {

constexpr int air_format_version = 1;
constexpr int max_pdu_bytes = 65536;

struct burst_header {
    using bytes = std::array<std::uint8_t, 7>;

    transmission sent;
    int length; //!< of the PDU
    std::uint16_t sequence;
};

//! The code that protects a header and its CRC.
turbo_code header_code();

burst_header::bytes write_header(const burst_header& header, const link_config& link);

//! Throws std::invalid_argument, naming the difference, if the header is from another
//! version or another link.
burst_header read_header(const burst_header::bytes& bytes, const link_config& link);

//! The packets that a PDU and its CRC-32 take.
int packets_for(int length, const subframe_format& format);

//! The length of a PDU that fills whole subframes: at most 8192 bytes, or one subframe.
int efficient_pdu_bytes(const link_config& link);

//! Turns a PDU into the payloads of its packets: adds the CRC-32, pads and scrambles.
void wrap_pdu(std::vector<std::uint8_t>& bytes,
              std::uint16_t sequence,
              const subframe_format& format);

//! Undoes wrap_pdu(), and returns whether the CRC-32 holds.
bool unwrap_pdu(std::vector<std::uint8_t>& bytes,
                std::size_t length,
                std::uint16_t sequence);

//! Samples of the preamble and the header.
int burst_head_samples(const numerology& sizes);
//! Zeros that end a burst, so that filters on the way give up its last samples.
int burst_tail_samples(const numerology& sizes);

} // namespace gr::ulbc
