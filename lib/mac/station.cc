// SPDX-License-Identifier: GPL-3.0-or-later
// A station's state, and what it makes of the frames that it hears. station_sending.cc
// has those that it sends.
#include "mac/station.h"

#include "common/require.h"

namespace gr::ulbc {
namespace {

const link_config& checked(const link_config& link, const mac_options& options)
{
    require_range("station", options.station, 0, 1);
    require_range("lifetime (seconds)", options.lifetime, 1e-3, 3600);
    require_range("transmissions", options.transmissions, 1,
                  harq_sender::most_transmissions);
    require_range("network", options.network, 0, UINT16_MAX);
    require(!link.parameters().packet_bits,
            "a two-way link chooses each frame's packet_bits: leave the link's unset");
    require(link.parameters().burst_format != 1,
            "a two-way link needs burst format 2, and this link has burst_format = 1");
    return link;
}

} // namespace

mac_station::mac_station(const link_config& link,
                         const mac_options& options,
                         std::uint64_t seed,
                         pdu_handler on_pdu)
    : d_link(checked(link, options)), d_options(options),
      d_adapter(link, options.detectors, options.precoding), d_on_pdu(std::move(on_pdu)),
      d_pairing(seed), d_schedule(link.sizes(), options.duplex, options.station)
{
    random_source random(seed, purpose::nonce, 1);
    d_sender = (random.word() & 0xfffe) | options.station;
    d_counter = static_cast<std::uint32_t>(random.word());
}

void mac_station::offer(byte_string pdu, double now)
{
    require_range("the bytes in a PDU", static_cast<double>(pdu.size()), 1,
                  max_pdu_bytes);
    ++d_stats.offered;
    d_queue.push(std::move(pdu), now);
}

std::optional<control_message> mac_station::control_in(const received_frame& frame,
                                                       const byte_string& bytes)
{
    std::optional<control_message> control =
        read_control(bytes, d_options.network, frame.header, d_link.tx());
    if (control && control->phase.has_value() == (d_options.duplex == duplex_kind::tdd))
        return control;
    ++(control ? d_stats.other_duplex : d_stats.other_network);
    return {};
}

void mac_station::follow(const received_frame& frame, const control_message& control)
{
    if (frame.time && control.phase)
        d_schedule.follow(*frame.time, *control.phase);
}

//! Whether the PDUs on their way have been delivered cannot be known, and none may be
//! twice.
void mac_station::close_connection()
{
    if (d_connection)
        d_connection->out.expire(INFINITY);
    d_connection.reset();
}

//! A forged frame can leave the two ends out of step for good. So a connection ends when
//! it has been silent or stuck for longer than a PDU lives.
void mac_station::expire(double now)
{
    d_queue.expire(now, d_options.lifetime);
    if (!d_connection)
        return;
    connection& own = *d_connection;
    own.out.expire(now - d_options.lifetime);
    if (own.out.is_confirmed())
        own.advanced = now;
    if (now - std::min(own.advanced, d_pairing.last_heard()) >
        d_options.lifetime + 2 * pairing::patience) {
        d_pairing.disconnect();
        close_connection();
    }
}

bool mac_station::is_from_peer(const received_frame& frame,
                               const control_message& control,
                               double now)
{
    switch (d_pairing.judge(control, now)) {
    case pairing::verdict::new_peer:
        close_connection();
        d_connection.emplace(d_link, d_adapter, d_options.transmissions,
                             d_pairing.connection(), frame.header, control.counter,
                             d_stats);
        ++d_stats.connections;
        d_owes_reply = true;
        return true;
    case pairing::verdict::peer:
        return true;
    case pairing::verdict::offer:
        follow(frame, control);
        d_owes_reply = true;
        return false;
    case pairing::verdict::foreign:
        ++d_stats.ignored;
    }
    return false;
}

void mac_station::take_control(const control_message& control, double now)
{
    connection& own = *d_connection;
    if (own.out.confirm(control.next_pdu))
        own.advanced = now;
    if (const std::optional<double> end = own.harq.take(control.report, d_counter))
        own.round_trip +=
            (std::clamp(now - *end, 0.0, pairing::patience) - own.round_trip) / 8;
    if (control.precoder)
        own.tx_mode.take(*control.precoder);
}

void mac_station::receive(const received_frame& frame, double now)
{
    if (station_of(frame.header) == d_options.station) {
        d_stats.same_station += frame.header.sender != d_sender;
        return;
    }
    const frame_contents contents = read_chunks(frame);
    const bool has_peers_sender =
        d_connection && frame.header.sender == d_connection->peer;
    std::optional<control_message> control;
    if (!contents.control.empty())
        control = control_in(frame, contents.control);
    if (control ? !is_from_peer(frame, *control, now) : !has_peers_sender) {
        d_stats.ignored += contents.control.empty();
        return;
    }

    connection& own = *d_connection;
    const frame_log::age age = own.log.add(frame, control);
    d_stats.ignored += age != frame_log::age::newest;
    if (age == frame_log::age::stale)
        return;
    // The frame that has made the connection may still tell of the peer's last.
    const bool is_current =
        control && control->connection.to == d_pairing.connection().from;
    const bool is_news = age == frame_log::age::newest;
    if (is_current || !control)
        for (const data_chunk& chunk : contents.data)
            own.in.add(chunk);
    own.in.deliver(is_current && is_news ? control->first_pdu : std::nullopt, d_on_pdu);
    if (!is_news)
        return;

    const frame_signal signal = frame_signal::unpacked(frame.header.frame->signal);
    d_owes_reply |= signal.wants_reply;
    own.peer_lacks_control = signal.lacks_control;
    own.failed_controls =
        control ? 0 : own.failed_controls + (frame.header.frame->parent == 0);
    if (control) {
        d_pairing.hear_peer(now);
        d_polls = 0;
        follow(frame, *control);
    }
    if (is_current)
        take_control(*control, now);
    if (signal.request && (is_current || !control))
        own.tx_mode.take(*signal.request);
    own.rx_mode.observe(frame, signal, now);
    if (!frame.h.empty())
        d_stats.snr = frame.snr_db;
}

mac_stats mac_station::stats(double now) const
{
    mac_stats all = d_stats;
    all.state = d_pairing.state(now);
    all.time = now;
    if (d_connection) {
        all.tx = d_connection->tx_mode.request().value_or(mode_request{}).mode;
        all.rx = d_connection->rx_mode.request().value_or(mode_request{}).mode;
        all.offset = d_connection->rx_mode.offset();
        all.round_trip = d_connection->round_trip;
    }
    return all;
}

} // namespace gr::ulbc
