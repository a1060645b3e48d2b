// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_collector.h"

#include <iomanip>
#include <sstream>

namespace gr::ulbc {
namespace {

std::string describe_losses(const burst_state& burst)
{
    const subframe_counts& totals = burst.totals;
    if (totals.packet_errors == 0)
        return "every packet's CRC held, but the PDU's own did not";
    std::ostringstream text;
    text << totals.packet_errors << " of " << totals.packets
         << " packets failed their CRC, at an SNR of " << std::fixed
         << std::setprecision(1) << burst.snr_db() << " dB with "
         << name_of(burst.header.sent.modulation) << " at rate "
         << name_of(burst.header.sent.rate);
    if (totals.over_budget > 0)
        text << "; " << totals.over_budget
             << " of them were lost to keep_up or second_pass_share";
    return text.str();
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
    const burst_header& header = burst->header;
    cut("another burst began before this one ended: samples were lost, or two "
        "transmitters collided");
    // A step backwards, or a sequence number of 0, is a transmitter
    // that has started again.
    const auto step = static_cast<std::int16_t>(
        header.sequence - d_last_sequence.value_or(header.sequence));
    if (step > 1 && header.sequence != 0)
        d_counts.missed += step - 1;
    d_last_sequence = header.sequence;
    d_open = burst;
}

void burst_collector::add(const burst_subframe& subframe, const subframe_counts& found)
{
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
    if (d_open->complete())
        close();
}

void burst_collector::close()
{
    const std::shared_ptr<burst_state> burst = std::move(d_open);
    if (!burst->unwrap())
        return report(burst_event::crc_failure, d_counts.crc_failures,
                      describe_losses(*burst), burst.get());
    d_listener.on_pdu(*burst);
    report(burst_event::delivered, d_counts.delivered, {}, burst.get());
}

void burst_collector::cut(const std::string& cause)
{
    if (const std::shared_ptr<burst_state> burst = std::move(d_open))
        report(burst_event::truncated, d_counts.truncated, cause, burst.get());
}

void burst_collector::finish(bool after_header)
{
    cut("the stream ended within the burst");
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
    d_listener.on_event(burst_event::lost_samples,
                        "the source lost " + std::to_string(count) + " samples", nullptr,
                        d_counts);
}

} // namespace gr::ulbc
