// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/transmission.h"

// A burst's header as bytes. docs/air-interface.md is the specification.
namespace gr::ulbc {

constexpr int max_pdu_bytes = 65536;
constexpr int max_burst_pdus = 1024;
constexpr int max_burst_bytes = 1 << 20;
constexpr int max_shared_subframes = 1000;

//! What a MAC's frame has in its header, in place of the length and the PDUs.
struct frame_fields {
    static constexpr int max_packets = 1024;
    static constexpr int max_subframes = 64;
    static constexpr int max_parent = 63;

    int packets;
    //! A retransmission has the packets that failed so many frames before. 0 if it is
    //! none.
    int parent;
    int signal; //!< 16 bits of the MAC's own, as robust as the header
};

struct burst_header {
    using bytes = std::vector<std::uint8_t>;

    transmission sent;
    int length;             //!< of a lone PDU, or of the records of several
    std::uint16_t sequence; //!< of the first PDU, or of the frame
    // The rest is for format 2.
    int pdus = 1;
    std::uint16_t sender = 0;
    std::optional<frame_fields> frame = {};
};

int header_bytes(int burst_format);
//! The code that protects a header and its CRC.
turbo_code header_code(int burst_format);

//! The transmission must be completed().
burst_header::bytes write_header(const burst_header& header, const link_config& link);

//! Its size tells its format. Throws std::invalid_argument, naming the difference, if it
//! is from another version or another link, or if no transmitter can have written it.
burst_header read_header(const burst_header::bytes& bytes, const link_config& link);

} // namespace gr::ulbc
