// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_format.h"

#include "sync/header_modem.h"
#include "sync/preamble.h"

namespace gr::ulbc {

burst_extent::burst_extent(const link_config& link, const burst_header& header)
    : packets(packets_for(header)), per_subframe(packets_per_subframe(link, header.sent)),
      subframes((packets - 1) / per_subframe + 1)
{
    for (const int symbols : {5, 3})
        if (header.sent.burst_format > 1 &&
            packets_per_subframe(link, header.sent.with_symbols(symbols)) >=
                packets_in(subframes - 1))
            last.symbols = symbols;
    samples = burst_head_samples(link.sizes()) +
              std::int64_t{subframes - 1} * link.sizes().subframe_samples() +
              last.samples(link.sizes());
}

burst_header
plan_burst(const link_config& link, const transmission& sent, int pdus, int bytes)
{
    burst_header best{sent, framed_length(pdus, bytes), 0, pdus};
    const burst_extent usual(link, best);
    if (sent.burst_format == 1 || usual.subframes > 1)
        return best;
    for (const int symbols : {3, 5}) {
        burst_header other = best;
        other.sent.packet_bits = fitting_packet_bits(link, sent.with_symbols(symbols));
        if (other.sent.packet_bits == 0 || other.sent.packet_bits > sent.packet_bits)
            continue;
        // Stage blocks have room for the usual packets, and for no more.
        if (const burst_extent shorter(link, other);
            shorter.last.symbols <= symbols && shorter.samples < usual.samples &&
            shorter.packets <= usual.per_subframe)
            return other;
    }
    return best;
}

bool gains_from_sharing(const link_config& link, const transmission& sent, int bytes)
{
    return sent.burst_format > 1 &&
           burst_extent(link, {sent, bytes, 0}).samples <
               9 * std::int64_t{burst_head_samples(link.sizes())};
}

int efficient_pdu_bytes(const link_config& link)
{
    const int room = link.packets_per_subframe() * link.payload_bytes();
    return std::max(1, 8192 / room) * room - pdu_crc_bytes;
}

int burst_head_samples(const numerology& sizes)
{
    return (preamble::symbols + header_modem::symbols(sizes)) *
           preamble::symbol_samples(sizes);
}

int burst_tail_samples(const numerology& sizes)
{
    return std::max(64, sizes.fft_size / 8);
}

} // namespace gr::ulbc
