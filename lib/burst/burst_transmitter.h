// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_format.h"
#include "common/antenna_buffers.h"
#include "link/subframe_transmitter.h"
#include "ofdm/ofdm.h"
#include "sync/header_modem.h"
#include "sync/preamble.h"

namespace gr::ulbc {

//! Makes a PDU's burst part by part: its head, each subframe, and zeros.
class burst_transmitter
{
public:
    burst_transmitter(const link_config& link, double backoff_db, int gap);

    //! The energy of a symbol on a subcarrier, after the back-off.
    float level() const { return d_gain * d_gain; }
    int longest_part() const;

    //! Returns the burst's samples. Throws std::invalid_argument, with nothing changed,
    //! if the PDU cannot be sent.
    std::int64_t start(std::vector<std::uint8_t> pdu, const transmission& sent);
    //! The same with the payloads of its packets as they are, for a sweep.
    std::int64_t start(const burst_header& header, std::vector<std::uint8_t> payloads);
    bool busy() const { return d_head_due || d_packets_left > 0 || d_zeros_left > 0; }
    //! Gives up the burst that is under way.
    void abandon();
    //! Returns the samples written to each antenna, and adds those clipped to the count.
    int write_part(cfloat* const* out, std::uint64_t& clipped);

private:
    int write_head(cfloat* const* out);
    int write_subframe(cfloat* const* out);

    const link_config d_link;
    const numerology d_sizes;
    const float d_gain;
    const int d_gap;
    format_table d_formats;
    recent_cache<transmission, subframe_transmitter> d_transmitters{
        format_table::most_kept};
    const preamble d_preamble;
    const header_modem d_modem;
    packet_encoder d_header_encoder;
    std::vector<std::uint8_t> d_header_codeword;
    ofdm_synthesis d_synthesis;
    antenna_buffers d_grids;

    subframe_format::sptr d_format; // of the burst that is under way
    std::vector<std::uint8_t> d_payloads;
    std::uint16_t d_sequence = 0;
    bool d_head_due = false;
    int d_packets_left = 0;
    int d_zeros_left = 0;
};

} // namespace gr::ulbc
