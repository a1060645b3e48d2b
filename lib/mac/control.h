// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/mac_options.h>
#include <gnuradio/ulbc/span.h>

#include "burst/burst_header.h"

// What stations tell each other, as bits. docs/frames.md is the specification.
namespace gr::ulbc {

using byte_string = std::vector<std::uint8_t>;

//! What a receiver asks its peer to send.
struct mode_request {
    link_mode mode;
    bool precoded = false;
};

//! The MAC's bits in a frame's header. They arrive even where every codeword fails.
struct frame_signal {
    bool wants_reply = false;
    bool lacks_control = false; //!< the peer's latest control messages have failed
    int precoder = 0;           //!< the number of this frame's own; 0 is the open loop
    std::optional<mode_request> request = {};

    int packed() const;
    static frame_signal unpacked(int bits);
};

//! Two stations' nonces, as the sender has them. 0 is none.
struct nonce_pair {
    std::uint32_t from = 0;
    std::uint32_t to = 0;
};

//! What became of one frame.
struct frame_status {
    enum kind { missed, passed, failed, mixed };

    kind is = missed;
    //! If mixed: for each packet, whether its CRC held.
    std::vector<std::uint8_t> packets = {};
};

//! The statuses of consecutive frames.
struct frame_report {
    static constexpr int most_frames = frame_fields::max_parent + 1;

    std::uint16_t newest = 0;
    std::vector<frame_status> statuses = {}; //!< the newest first
};

//! Where a PDU starts in the byte stream, both modulo their fields.
struct stream_mark {
    static constexpr int offset_bits = 23;

    std::uint16_t number = 0;
    std::uint32_t offset = 0;
};

struct numbered_precoder {
    static constexpr int most_numbers = 7;

    int number = 0;
    int streams = 0;
    //! Row by row, the real part first, times 127.
    std::vector<std::int8_t> values = {};
};

//! It starts every frame but a retransmission. It has the sender's whole state, so the
//! next makes up for one that is lost.
struct control_message {
    nonce_pair connection;
    std::optional<nonce_pair> offer; //!< of a new connection
    //! The frame's sequence number has its lower 16 bits.
    std::uint32_t counter = 0;
    int open_frames = 0;        //!< how far back the sender's frames may await a report
    std::uint16_t next_pdu = 0; //!< that the sender has yet to deliver
    frame_report report;
    //! The sender has given up the PDUs before this one.
    std::optional<stream_mark> first_pdu = {};
    std::optional<numbered_precoder> precoder = {}; //!< that the sender asks for
    //! In TDD: microseconds from the start of the period to this frame's.
    std::optional<std::uint16_t> phase = {};
};

//! The CRC also covers the network and the sender, so it holds for no other.
byte_string
write_control(control_message message, int network, std::uint16_t sender, int tx);
//! Unset unless the bytes are a whole message of this version, from this header's frame.
std::optional<control_message> read_control(span<const std::uint8_t> bytes,
                                            int network,
                                            const burst_header& header,
                                            int tx);

} // namespace gr::ulbc
