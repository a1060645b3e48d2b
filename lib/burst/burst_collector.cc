// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_collector.h"

namespace gr::ulbc {

void burst_collector::report(burst_event event,
                             std::uint64_t& counter,
                             const std::string& detail)
{
    ++counter;
    d_listener.on_event(event, detail, d_counts);
}

void burst_collector::open(const burst_subframe& first)
{
    const burst_header& header = first.header;
    cut();
    // A step backwards, or a sequence number of 0, is a transmitter
    // that has started again.
    const auto step = static_cast<std::int16_t>(
        header.sequence - d_last_sequence.value_or(header.sequence));
    if (step > 1 && header.sequence != 0)
        d_counts.missed += step - 1;
    d_last_sequence = header.sequence;
    d_pdu.open(header.length, header.sequence, *first.link);
    d_detection = {};
    d_signal = d_noise = 0;
}

void burst_collector::add(const burst_subframe& subframe, const subframe_result& result)
{
    if (subframe.index == 0)
        open(subframe);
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
    if (!d_pdu.is_open())
        close(subframe);
}

void burst_collector::close(const burst_subframe& subframe)
{
    const std::vector<std::uint8_t>* pdu = d_pdu.close();
    if (!pdu)
        return report(burst_event::crc_failure, d_counts.crc_failures);
    const double snr = std::clamp(d_signal / d_noise, 1e-10, 1e10);
    d_listener.on_pdu({subframe.header, *pdu, subframe.start, 10 * std::log10(snr),
                       subframe.carrier_offset, d_detection});
    report(burst_event::delivered, d_counts.delivered);
}

void burst_collector::cut()
{
    if (d_pdu.abandon())
        report(burst_event::truncated, d_counts.truncated);
}

void burst_collector::finish(bool after_header)
{
    cut();
    if (after_header)
        report(burst_event::truncated, d_counts.truncated);
}

void burst_collector::refuse(const std::string& difference)
{
    if (difference.empty())
        report(burst_event::bad_header, d_counts.bad_headers);
    else
        report(burst_event::other_link, d_counts.other_links, difference);
}

void burst_collector::lose_samples(std::uint64_t count)
{
    d_counts.lost_samples += count;
    d_listener.on_event(burst_event::lost_samples, {}, d_counts);
}

} // namespace gr::ulbc
