// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_collector.h"

#include <iomanip>
#include <sstream>

namespace gr::ulbc {

void burst_collector::report(burst_event event,
                             std::uint64_t& counter,
                             const std::string& detail,
                             const burst_report* burst)
{
    ++counter;
    d_listener.on_event(event, detail, burst, d_counts);
}

void burst_collector::open(const burst_subframe& first)
{
    const burst_header& header = first.header;
    cut("another burst began before this one ended: samples were lost, or two "
        "transmitters collided");
    // A step backwards, or a sequence number of 0, is a transmitter
    // that has started again.
    const auto step = static_cast<std::int16_t>(
        header.sequence - d_last_sequence.value_or(header.sequence));
    if (step > 1 && header.sequence != 0)
        d_counts.missed += step - 1;
    d_last_sequence = header.sequence;
    d_pdu.open(header.length, header.sequence, *first.link);
    d_burst = {header, first.start, 0, 0, {}};
    d_counts_before = d_counts;
    d_detection = {};
    d_signal = d_noise = 0;
}

void burst_collector::add(const burst_subframe& subframe, const subframe_result& result)
{
    if (subframe.index == 0) {
        open(subframe);
        d_burst.channel = result.channel;
    }
    d_counts.packets += subframe.packets;
    d_counts.packet_errors += result.packet_errors;
    d_counts.vectors += result.detection.vectors;
    d_counts.nodes += result.detection.nodes;
    d_counts.second_passes += result.second_passes;
    d_counts.over_budget += result.over_budget;

    if (!d_pdu.is_open())
        return;
    d_pdu.add(result.payloads.data(), result.payloads.size(), subframe.packets,
              result.packet_errors == 0);
    d_detection += result.detection;
    d_signal += result.signal;
    d_noise += result.noise;
    const double snr = d_signal / d_noise;
    d_burst.snr_db = 10 * std::log10(snr > 1e-10 ? std::min(snr, 1e10) : 1e-10);
    d_burst.carrier_offset = subframe.carrier_offset;
    if (!d_pdu.is_open())
        close();
}

std::string burst_collector::describe_losses() const
{
    const std::uint64_t errors = d_counts.packet_errors - d_counts_before.packet_errors;
    const std::uint64_t shed = d_counts.over_budget - d_counts_before.over_budget;
    if (errors == 0)
        return "every packet's CRC held, but the PDU's own did not";
    std::ostringstream text;
    text << errors << " of " << d_counts.packets - d_counts_before.packets
         << " packets failed their CRC, at an SNR of " << std::fixed
         << std::setprecision(1) << d_burst.snr_db << " dB with "
         << name_of(d_burst.header.modulation) << " at rate "
         << name_of(d_burst.header.rate);
    if (shed > 0)
        text << "; " << shed << " of them were lost to keep_up or second_pass_share";
    return text.str();
}

void burst_collector::close()
{
    const std::vector<std::uint8_t>* pdu = d_pdu.close();
    if (!pdu)
        return report(burst_event::crc_failure, d_counts.crc_failures, describe_losses(),
                      &d_burst);
    d_listener.on_pdu({d_burst.header, *pdu, d_burst.start, d_burst.snr_db,
                       d_burst.carrier_offset, d_detection});
    report(burst_event::delivered, d_counts.delivered, {}, &d_burst);
}

void burst_collector::cut(const std::string& cause)
{
    if (d_pdu.abandon())
        report(burst_event::truncated, d_counts.truncated, cause, &d_burst);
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
