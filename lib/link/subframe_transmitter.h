// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/antenna_buffers.h"
#include "link/packet_codec.h"
#include "link/subframe_format.h"

namespace gr::ulbc {

//! The transmit chain from payloads to QAM symbols and grids.
class subframe_transmitter
{
public:
    explicit subframe_transmitter(subframe_format::sptr format);

    //! `packets` payloads, one after another, to the grids of the tx ports. The rest is
    //! padding.
    void build(const std::uint8_t* payloads, int packets, cfloat* const* grids);

    //! The symbols of one packet's vectors, with padding where they hold other bits.
    const cfloat* map_alone(const std::uint8_t* payload, int packet);

private:
    //! Where a data vector lies in a grid, and where its bits start.
    struct element {
        int offset;
        int first_bit;
    };

    void place(const std::uint8_t* payloads, int first, int count);
    template <int Bits>
    void map_to(cfloat* const* grids) const;

    const subframe_format::sptr d_format;
    const bit_layout& d_layout;
    packet_encoder d_encoder;
    qam d_qam;
    std::vector<std::uint8_t> d_bits;
    std::vector<element> d_elements;               // in the grids' order
    std::optional<antenna_buffers> d_stream_grids; // unless they are the ports'
    std::vector<cfloat> d_symbols;                 // of a lone packet
};

} // namespace gr::ulbc
