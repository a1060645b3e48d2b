// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/mac_frame.h"
#include "mac/control.h"

// How a control message and pieces of the byte stream lie in a frame's packets. Each
// packet says where its own bytes belong, so it is of use whatever becomes of the others.
// docs/frames.md is the specification.
namespace gr::ulbc {

//! Fills packets in turn: first with the control message, and then with data.
class chunk_writer
{
public:
    //! The bytes before a chunk: of control, of data to the packet's end, of other data.
    static constexpr int control_head = 3, filling_head = 3, data_head = 6;

    //! The packets that so much control and data are sure to fit into.
    static int packets_for(int payload_bytes,
                           int control_bytes,
                           std::int64_t data_bytes,
                           int pieces);

    chunk_writer(int payload_bytes, int most_packets);

    //! It must fit.
    void put_control(const byte_string& message);
    //! Makes a chunk for as many as fit of the `count` bytes from this offset on, and
    //! returns their place. That is empty once the frame is full.
    span<std::uint8_t> put_data(std::uint64_t offset, std::uint64_t count);

    int packets() const { return static_cast<int>(d_payloads.size()) / d_size; }
    byte_string take_payloads() { return std::move(d_payloads); }

private:
    int room(int least);

    int d_size;
    int d_most_packets;
    byte_string d_payloads;
    int d_at = 0;
};

struct data_chunk {
    std::uint32_t offset; //!< modulo its field
    span<const std::uint8_t> bytes;
};

struct frame_contents {
    byte_string control; //!< empty unless all its packets passed
    std::vector<data_chunk> data;
};

//! From the packets that passed, whatever they hold. The data points into the frame.
frame_contents read_chunks(const received_frame& frame);

} // namespace gr::ulbc
