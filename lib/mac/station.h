// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/connection.h"
#include "mac/duplex_schedule.h"
#include "mac/pairing.h"

namespace gr::ulbc {

/*!
 * One end of a two-way link. It has no clock and no thread: it takes events with their
 * times, in seconds that never go back, and says what to send and when.
 */
class mac_station
{
public:
    //! Call poll() at least so often, in seconds, for frames to follow without a pause.
    static constexpr double poll_interval = 1.1e-3;

    //! \param seed of the nonces. No two stations, and no two starts of one, may share it
    mac_station(const link_config& link,
                const mac_options& options,
                std::uint64_t seed,
                pdu_handler on_pdu);
    mac_station(const mac_station&) = delete;

    //! Throws std::invalid_argument unless it has 1 to 65536 bytes.
    void offer(byte_string pdu, double now);
    //! The frame may hold anything, behind a header that read_header() has let through.
    void receive(const received_frame& frame, double now);
    //! The next frame, if one is due to start `lead` from now, or up to a poll_interval
    //! later. It has a time. Call again until there is none.
    std::optional<outgoing_frame> poll(double now, double lead);

    mac_stats stats(double now) const;
    //! Whether more is waiting than a full frame takes.
    bool has_a_frame_queued() const;

private:
    std::optional<control_message> control_in(const received_frame& frame,
                                              const byte_string& bytes);
    bool
    is_from_peer(const received_frame& frame, const control_message& control, double now);
    void close_connection();
    void expire(double now);
    void take_control(const control_message& control, double now);
    void follow(const received_frame& frame, const control_message& control);

    transmission data_transmission() const;
    bool has_data_to_send() const;
    bool awaits_answer() const;
    double quiet_until() const;
    byte_string control_for(double start, double now, const transmission& sent) const;
    std::optional<outgoing_frame> retransmission(duplex_schedule::opening opening);
    std::optional<outgoing_frame> data_frame(duplex_schedule::opening opening,
                                             double now);
    std::optional<outgoing_frame> control_frame(duplex_schedule::opening opening,
                                                double now);
    outgoing_frame send(sent_codewords codewords, double start, bool wants_reply);

    const link_config d_link;
    const mac_options d_options;
    const link_adapter d_adapter;
    const pdu_handler d_on_pdu;
    mac_stats d_stats;
    pdu_queue d_queue{d_stats};
    pairing d_pairing;
    duplex_schedule d_schedule;
    std::optional<connection> d_connection;
    std::uint16_t d_sender;
    std::uint32_t d_counter; // of the next frame

    bool d_owes_reply = false;
    double d_last_end = -INFINITY;     // of this station's latest frame
    double d_last_control = -INFINITY; // the end of the latest that had a control message
    int d_polls = 0;                   // since the peer was last heard
};

} // namespace gr::ulbc
