// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_format.h"
#include "burst/burst_head.h"
#include "burst/mac_frame.h"
#include "common/antenna_buffers.h"
#include "link/precoder.h"
#include "link/subframe_transmitter.h"
#include "ofdm/ofdm.h"

namespace gr::ulbc {

//! Makes a burst part by part: its head, each subframe, and zeros.
class burst_transmitter
{
public:
    burst_transmitter(const link_config& link,
                      double backoff_db,
                      int gap,
                      std::uint16_t sender = 0);

    //! The energy of a symbol on a subcarrier, after the back-off.
    float level() const { return d_gain * d_gain; }
    int longest_part() const;

    //! Returns the burst's samples. The PDUs must fit a burst of a completed()
    //! transmission.
    std::int64_t
    start(pdu_list pdus, const transmission& sent, const precoder& ports = {});
    //! The same with the payloads of its packets as they are, for a sweep.
    std::int64_t start(const burst_header& header,
                       std::vector<std::uint8_t> payloads,
                       const precoder& ports = {});
    //! A frame that has a time gets no gap, as its MAC has booked none.
    void start(const outgoing_frame& frame);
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
    const std::uint16_t d_sender;
    format_table d_formats;
    recent_cache<transmission, subframe_transmitter> d_transmitters{
        format_table::most_kept};
    head_writer d_head;
    ofdm_synthesis d_synthesis;
    antenna_buffers d_grids;
    std::uint16_t d_sequence = 0;

    // Of the burst that is under way.
    burst_header d_header{};
    subframe_length d_last_length;
    precoder d_ports;
    std::vector<std::uint8_t> d_payloads;
    bool d_head_due = false;
    int d_packets_left = 0;
    int d_zeros_left = 0;
};

} // namespace gr::ulbc
