// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_format.h"

#include <utility>

namespace gr::ulbc {

//! Joins the payloads of a burst's packets, given in order, into its PDU.
class pdu_assembly
{
public:
    //! Starts a burst. What there was of another is dropped.
    void open(int length, std::uint16_t sequence, const link_config& link)
    {
        d_length = length;
        d_sequence = sequence;
        d_packets_left = packets_for(length, link);
        d_intact = true;
        d_bytes.clear();
    }

    //! Whether packets of the burst are still to come.
    bool is_open() const { return d_packets_left > 0; }
    //! Gives the burst up, and returns whether one was open.
    bool abandon() { return std::exchange(d_packets_left, 0) > 0; }

    //! `intact` is false if one of these packets failed its CRC.
    void add(const std::uint8_t* payloads, std::size_t size, int packets, bool intact)
    {
        d_bytes.insert(d_bytes.end(), payloads, payloads + size);
        d_packets_left -= packets;
        d_intact &= intact;
    }

    //! After the last packet: the PDU, or null if a CRC failed. Call it once.
    const std::vector<std::uint8_t>* close()
    {
        return d_intact && unwrap_pdu(d_bytes, d_length, d_sequence) ? &d_bytes : nullptr;
    }

private:
    std::vector<std::uint8_t> d_bytes;
    int d_length = 0;
    std::uint16_t d_sequence = 0;
    int d_packets_left = 0;
    bool d_intact = true;
};

} // namespace gr::ulbc
