// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_transmitter.h"

#include "common/require.h"

namespace gr::ulbc {

burst_transmitter::burst_transmitter(const link_config& link,
                                     double backoff_db,
                                     int gap,
                                     std::uint16_t sender)
    : d_link(link), d_sizes(link.sizes()),
      d_gain(static_cast<float>(std::sqrt(std::pow(10, -backoff_db / 10) *
                                          d_sizes.fft_size / d_sizes.subcarriers))),
      d_gap(gap), d_sender(sender), d_formats(link), d_head(link),
      d_synthesis(d_sizes, d_gain, 1),
      d_grids(link.tx(),
              std::max(d_sizes.grid_size(), d_head.symbols() * d_sizes.subcarriers))
{
    require_range("backoff (dB)", backoff_db, 0, 100);
    require_range("gap (samples)", gap, 0, 1e9);
}

int burst_transmitter::longest_part() const
{
    return std::max(d_sizes.subframe_samples(), burst_head_samples(d_sizes));
}

std::int64_t
burst_transmitter::start(pdu_list pdus, const transmission& sent, const precoder& ports)
{
    std::size_t bytes = 0;
    for (const auto& pdu : pdus)
        bytes += pdu.size();
    burst_header header =
        plan_burst(d_link, sent, static_cast<int>(pdus.size()), static_cast<int>(bytes));
    header.sequence = d_sequence;
    header.sender = d_sender;
    d_sequence += header.pdus;
    return start(header, frame_pdus(header, std::move(pdus)), ports);
}

std::int64_t burst_transmitter::start(const burst_header& header,
                                      std::vector<std::uint8_t> payloads,
                                      const precoder& ports)
{
    const burst_extent extent(d_link, header);
    d_header = header;
    d_last_length = extent.last;
    d_ports = ports;
    d_payloads = std::move(payloads);
    d_head_due = true;
    d_packets_left = extent.packets;
    d_zeros_left = burst_tail_samples(d_sizes) + d_gap;
    return extent.samples + d_zeros_left;
}

void burst_transmitter::start(const outgoing_frame& frame)
{
    start(frame.header, frame.payloads, frame.ports);
    d_zeros_left -= frame.time ? d_gap : 0;
}

void burst_transmitter::abandon()
{
    d_head_due = false;
    d_packets_left = 0;
    d_zeros_left = 0;
}

int burst_transmitter::write_head(cfloat* const* out)
{
    d_head.write(d_header, d_grids.data());
    d_ports.to_antennas(d_grids.data(), d_head.symbols() * d_sizes.subcarriers);
    for (int antenna = 0; antenna < d_link.tx(); ++antenna)
        for (int symbol = 0; symbol < d_head.symbols(); ++symbol)
            d_synthesis.symbol(d_grids[antenna] + symbol * d_sizes.subcarriers,
                               preamble::guard(d_sizes),
                               out[antenna] + symbol * preamble::symbol_samples(d_sizes));
    d_head_due = false;
    return burst_head_samples(d_sizes);
}

int burst_transmitter::write_subframe(cfloat* const* out)
{
    const int packets =
        std::min(d_packets_left, packets_per_subframe(d_link, d_header.sent));
    const subframe_length length =
        packets == d_packets_left ? d_last_length : subframe_length{};
    const subframe_format::sptr format =
        d_formats.of(d_header.sent.with_symbols(length.symbols));
    const std::uint8_t* payloads =
        &d_payloads[d_payloads.size() - d_packets_left * format->payload_bytes()];
    d_transmitters.of(format->sent(), format).build(payloads, packets, d_grids.data());
    d_ports.to_antennas(d_grids.data(), d_sizes.grid_size());
    for (int antenna = 0; antenna < d_link.tx(); ++antenna)
        d_synthesis.subframe(d_grids[antenna], out[antenna], length);
    d_packets_left -= packets;
    return length.samples(d_sizes);
}

int burst_transmitter::write_part(cfloat* const* out, std::uint64_t& clipped)
{
    if (d_head_due || d_packets_left > 0) {
        const int count = d_head_due ? write_head(out) : write_subframe(out);
        clipped += d_synthesis.take_clipped();
        return count;
    }
    const int count = std::min(d_zeros_left, longest_part());
    for (int antenna = 0; antenna < d_link.tx(); ++antenna)
        std::fill_n(out[antenna], count, cfloat{});
    d_zeros_left -= count;
    return count;
}

} // namespace gr::ulbc
