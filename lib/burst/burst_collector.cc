// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_collector.h"

namespace gr::ulbc {
namespace {

const char* describe_losses(const subframe_counts& totals)
{
    if (totals.packet_errors == 0)
        return "every packet's CRC held, but a PDU's own did not";
    if (totals.over_budget > 0)
        return "packets failed their CRC, and some were lost to keep_up or "
               "second_pass_share";
    return "packets failed their CRC";
}

} // namespace

void burst_collector::report(burst_event event,
                             std::uint64_t& counter,
                             const std::string& detail,
                             const burst_state* burst)
{
    ++counter;
    d_listener.on_event(event, detail, burst, d_counts);
}

void burst_collector::open(const std::shared_ptr<burst_state>& burst)
{
    if (d_open)
        pass_on_frame(*d_open);
    cut("another burst began before this one ended: samples were lost, or two "
        "transmitters collided");
    d_open = burst;
    d_reader.reset();
    if (burst->header.frame)
        return;
    d_reader.emplace(burst->header);
    sequence_follower& numbers = d_sequences.of(burst->header.sender);
    numbers.open(burst->header.sequence, burst->header.pdus);
    d_counts.missed += numbers.take_skipped();
}

void burst_collector::add(const burst_subframe& subframe, const subframe_counts& found)
{
    if (subframe.burst->own) {
        if (subframe.index == 0)
            d_listener.on_frame({subframe.burst->header, {}, {}});
        return;
    }
    if (subframe.index == 0)
        open(subframe.burst);
    d_counts.packets += found.packets;
    d_counts.packet_errors += found.packet_errors;
    d_counts.vectors += found.detection.vectors;
    d_counts.nodes += found.detection.nodes;
    d_counts.second_passes += found.second_passes;
    d_counts.over_budget += found.over_budget;

    if (subframe.burst != d_open)
        return;
    d_open->totals += found;
    d_open->carrier_offset = subframe.carrier_offset;
    if (d_reader)
        d_reader->advance(d_open->bytes.data(), d_open->passed.data(),
                          subframe.first_packet() + subframe.packets(),
                          [this](const received_pdu& pdu) { deliver(pdu); });
    if (d_open->complete())
        close();
}

void burst_collector::deliver(const received_pdu& pdu)
{
    sequence_follower& numbers = d_sequences.of(d_open->header.sender);
    const std::optional<std::int64_t> missing = numbers.take(pdu.index, pdu.crc);
    d_counts.missed += numbers.take_skipped();
    if (missing && d_listener.on_new_pdu)
        d_listener.on_new_pdu(*d_open, pdu, *missing);
    d_listener.on_pdu(*d_open, pdu);
    ++d_counts.delivered;
}

void burst_collector::pass_on_frame(burst_state& burst)
{
    if (!burst.header.frame)
        return;
    d_failed_packets.keep(burst);
    d_listener.on_frame({burst.header, std::move(burst.bytes), burst.passed, burst.time,
                         !burst.complete(), burst.overloaded(), burst.snr_db(),
                         burst.channel.h, burst.channel.noise_variance});
}

void burst_collector::close()
{
    const std::shared_ptr<burst_state> burst = std::move(d_open);
    pass_on_frame(*burst);
    if (d_reader ? d_reader->found() == burst->header.pdus
                 : burst->totals.packet_errors == 0)
        d_listener.on_event(burst_event::delivered, {}, burst.get(), d_counts);
    else
        report(burst_event::crc_failure, d_counts.crc_failures,
               describe_losses(burst->totals), burst.get());
}

void burst_collector::cut(const std::string& cause)
{
    if (const std::shared_ptr<burst_state> burst = std::move(d_open))
        report(burst_event::truncated, d_counts.truncated, cause, burst.get());
}

//! An open frame is not passed on, as a worker that was not waited for may be writing to
//! it.
void burst_collector::finish(bool after_header)
{
    cut("the stream ended within the burst");
    d_sequences.for_each([](sequence_follower& numbers) { numbers.end_stream(); });
    if (after_header)
        report(burst_event::truncated, d_counts.truncated,
               "the stream ended after the burst's header");
}

void burst_collector::refuse(const std::string& difference)
{
    if (difference.empty())
        report(burst_event::bad_header, d_counts.bad_headers,
               "the header after a preamble failed its CRC: a very weak burst, or a "
               "false alarm");
    else
        report(burst_event::other_link, d_counts.other_links, difference);
}

void burst_collector::lose_samples(std::uint64_t count)
{
    d_counts.lost_samples += count;
    d_listener.on_event(burst_event::lost_samples, "the source lost samples", nullptr,
                        d_counts);
}

} // namespace gr::ulbc
