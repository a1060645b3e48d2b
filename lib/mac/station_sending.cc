// SPDX-License-Identifier: GPL-3.0-or-later
// What a station sends next: a retransmission, or else new data, or else control alone.
#include "mac/station.h"

#include "burst/burst_format.h"
#include "mac/frame_sizes.h"

namespace gr::ulbc {
namespace {

//! Seconds between the frames of a station that has nothing to say.
constexpr double keep_alive = 0.1;
constexpr double least_poll_wait = 5e-3;
//! What may await a report: the time of so many full frames, in so many frames. The first
//! is twice what a round trip takes on a radio. The second keeps them within a report's
//! reach.
constexpr int most_open_full_frames = 8;
constexpr int most_open_frames = 24;
//! A round trip beyond this, in seconds, is taken for a queue on a path that is slower
//! than real time. The first of those limits then shrinks in proportion, down to so many.
constexpr double longest_plain_round_trip = 0.06;
constexpr double least_open_full_frames = 3;
//! Beyond so many, PDUs wait for a report or until they fill a frame, as in Nagle's
//! algorithm. Each frame costs a head, a reply, and the CPU time for both.
constexpr int most_open_short_frames = 4;
//! The next control message makes up for one that fails sooner than a robust one could
//! come.
constexpr int most_failed_controls = 2;
//! Retransmissions have no control message, and hold a reply up for no more full frames
//! than this.
constexpr double most_frames_without_control = 1.5;
//! CoDel's least target, in seconds and in full frames.
constexpr double least_queue_target = 10e-3;
constexpr double queue_target_frames = 1.25;

} // namespace

transmission mac_station::data_transmission() const
{
    const requested_mode& asked = d_connection->tx_mode;
    transmission sent = transmission_of(asked.request()->mode, d_link);
    sent.precoded = asked.precoder_number(sent.streams) != 0;
    return sent;
}

bool mac_station::has_a_frame_queued() const
{
    if (!d_connection || !d_connection->tx_mode.request())
        return !d_queue.empty();
    const transmission sent = data_transmission();
    return static_cast<int>(d_queue.bytes() + d_connection->out.waiting_bytes()) >
           packets_in(d_link, sent, d_schedule.most_subframes()) * sent.payload_bytes();
}

bool mac_station::has_data_to_send() const
{
    const connection& own = *d_connection;
    const double full_frames = std::clamp<double>(
        most_open_full_frames * longest_plain_round_trip / own.round_trip,
        least_open_full_frames, most_open_full_frames);
    return (!own.out.waiting().empty() || (!d_queue.empty() && own.out.has_room())) &&
           own.harq.frames() <
               (has_a_frame_queued() ? most_open_frames : most_open_short_frames) &&
           own.harq.subframes() < full_frames * d_schedule.most_subframes();
}

bool mac_station::awaits_answer() const
{
    return d_connection &&
           (!d_connection->tx_mode.request() || d_connection->harq.frames() > 0 ||
            !d_connection->out.is_confirmed());
}

//! Where a frame or its report is lost and no other follows, a poll brings a new report.
double mac_station::quiet_until() const
{
    if (!awaits_answer())
        return d_last_end + keep_alive;
    const double wait = std::max(2 * d_connection->round_trip, least_poll_wait);
    return d_last_end + std::min(std::ldexp(wait, d_polls / 2), keep_alive);
}

byte_string
mac_station::control_for(double start, double now, const transmission& sent) const
{
    control_message message;
    message.connection = d_pairing.connection();
    message.offer = d_pairing.offer(now);
    message.counter = d_counter;
    message.phase = d_schedule.phase_of(start);
    if (d_connection) {
        const connection& own = *d_connection;
        message.open_frames = own.harq.open_frames(d_counter);
        message.next_pdu = own.in.next_pdu();
        message.report =
            own.log.report(packets_in(d_link, sent, d_schedule.most_subframes()) *
                           sent.payload_bytes() / 4);
        message.first_pdu = own.out.mark();
        message.precoder = own.rx_mode.precoder_to_send();
    }
    return write_control(std::move(message), d_options.network, d_sender, d_link.tx());
}

outgoing_frame mac_station::send(sent_codewords codewords, double start, bool wants_reply)
{
    const transmission& sent = codewords.as;
    frame_signal signal{wants_reply};
    if (d_connection) {
        signal.precoder =
            sent.precoded ? d_connection->tx_mode.precoder_number(sent.streams) : 0;
        signal.lacks_control = d_connection->failed_controls >= most_failed_controls;
        signal.request = d_connection->rx_mode.request();
    }
    const int parent =
        codewords.transmissions ? static_cast<int>(d_counter - codewords.counter) : 0;
    outgoing_frame frame{{sent, 1, static_cast<std::uint16_t>(d_counter), 1, d_sender,
                          frame_fields{codewords.packets, parent, signal.packed()}},
                         codewords.payloads,
                         sent.precoded ? d_connection->tx_mode.ports(sent.streams)
                                       : precoder(),
                         start};
    const burst_extent extent(d_link, frame.header);
    codewords.counter = d_counter++;
    codewords.subframes = extent.subframes;
    codewords.end = d_last_end = d_schedule.book(start, extent.samples);
    ++d_stats.frames;
    d_stats.codewords += codewords.packets;
    d_stats.retransmitted += parent ? codewords.packets : 0;
    if (parent == 0) {
        d_owes_reply = false;
        d_last_control = d_last_end;
    }
    if (!codewords.pieces.empty())
        d_connection->harq.add(std::move(codewords));
    return frame;
}

std::optional<outgoing_frame>
mac_station::retransmission(duplex_schedule::opening opening)
{
    harq_sender& harq = d_connection->harq;
    for (; const sent_codewords* due = harq.due(d_counter); harq.abandon_due()) {
        const requested_mode& asked = d_connection->tx_mode;
        std::optional<transmission> next = retransmission_of(
            *due, asked.request()->mode, d_link, d_schedule.most_subframes());
        if (!next)
            continue;
        if (due->packets > packets_in(d_link, *next, opening.subframes)) {
            // In TDD it may wait for the next slot. But if most of this one is left, no
            // other need be better.
            if (2 * opening.subframes <= d_schedule.most_subframes())
                break;
            continue;
        }
        next->precoded = asked.precoder_number(next->streams) != 0;
        sent_codewords again = *due;
        again.as = *next;
        return send(std::move(again), opening.start, true);
    }
    return {};
}

std::optional<outgoing_frame> mac_station::data_frame(duplex_schedule::opening opening,
                                                      double now)
{
    if (!has_data_to_send())
        return {};
    send_stream& out = d_connection->out;
    transmission sent = data_transmission();
    const byte_string control = control_for(opening.start, now, sent);
    const auto control_bytes = static_cast<int>(control.size());
    const int packets = packets_in(d_link, sent, opening.subframes);
    if (chunk_writer::packets_for(sent.payload_bytes(), control_bytes, 1, 1) > packets)
        return {};

    const double target =
        std::max({least_queue_target, queue_target_frames * d_schedule.full_frame(),
                  d_connection->round_trip / 2});
    for (auto room = static_cast<std::int64_t>(packets * sent.payload_bytes() -
                                               out.waiting_bytes());
         room > 0 && out.has_room();) {
        const std::optional<queued_pdu> pdu =
            d_queue.pop(now, d_options.codel ? target : INFINITY);
        if (!pdu)
            break;
        out.append(*pdu);
        room -= static_cast<std::int64_t>(pdu->bytes.size());
    }

    sent = shortened(d_link, sent, control_bytes, out.waiting());
    chunk_writer writer(sent.payload_bytes(),
                        packets_in(d_link, sent, opening.subframes));
    writer.put_control(control);
    sent_codewords codewords{sent};
    while (!out.waiting().empty()) {
        const byte_range first = *out.waiting().begin();
        const span<std::uint8_t> place =
            writer.put_data(first.lower(), boost::icl::length(first));
        if (place.empty())
            break;
        out.take(place);
        codewords.pieces.push_back(
            {writer.packets() - 1, {first.lower(), first.lower() + place.size()}});
    }
    codewords.packets = writer.packets();
    codewords.payloads = writer.take_payloads();
    return send(std::move(codewords), opening.start, true);
}

//! In the most robust mode and in open loop, so that it arrives whatever has changed.
std::optional<outgoing_frame> mac_station::control_frame(duplex_schedule::opening opening,
                                                         double now)
{
    transmission sent = transmission_of({}, d_link);
    const byte_string control = control_for(opening.start, now, sent);
    const auto bytes = static_cast<int>(control.size());
    sent = shortened(d_link, sent, bytes, {});
    const int packets = chunk_writer::packets_for(sent.payload_bytes(), bytes, 0, 0);
    if (packets > packets_in(d_link, sent, opening.subframes))
        return {};
    chunk_writer writer(sent.payload_bytes(), packets);
    writer.put_control(control);
    const bool polls =
        awaits_answer() && (now >= quiet_until() || !d_connection->tx_mode.request());
    d_polls = std::min(d_polls + polls, 32);
    return send({sent, packets, writer.take_payloads()}, opening.start, polls);
}

std::optional<outgoing_frame> mac_station::poll(double now, double lead)
{
    expire(now);
    const bool carries_data =
        d_pairing.state(now) == link_state::connected && d_connection->tx_mode.request();
    if (!carries_data)
        d_queue.excuse_until(now);
    const std::optional<duplex_schedule::opening> opening = d_schedule.next(now + lead);
    if (!opening || opening->start > now + lead + poll_interval)
        return {};
    std::optional<outgoing_frame> frame;
    if (carries_data) {
        const bool is_held_up =
            d_owes_reply && d_last_end - d_last_control >
                                most_frames_without_control * d_schedule.full_frame();
        if (d_connection->peer_lacks_control || is_held_up)
            frame = control_frame(*opening, now);
        if (frame)
            d_connection->peer_lacks_control = false;
        else
            frame = retransmission(*opening);
        if (!frame)
            frame = data_frame(*opening, now);
    }
    if (!frame && (d_owes_reply || now >= quiet_until()))
        frame = control_frame(*opening, now);
    return frame;
}

} // namespace gr::ulbc
