// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_transmitter.h"

#include "common/require.h"

namespace gr::ulbc {

burst_transmitter::burst_transmitter(const link_config& link, double backoff_db, int gap)
    : d_link(link), d_sizes(link.sizes()),
      d_gain(static_cast<float>(std::sqrt(std::pow(10, -backoff_db / 10) *
                                          d_sizes.fft_size / d_sizes.subcarriers))),
      d_gap(gap), d_formats(link), d_preamble(d_sizes, link.tx()),
      d_modem(d_sizes, header_code().n()), d_header_encoder(header_code()),
      d_header_codeword(header_code().n()), d_synthesis(d_sizes, d_gain, 1),
      d_grids(link.tx(), std::max(d_sizes.grid_size(), d_modem.size()))
{
    require_range("backoff (dB)", backoff_db, 0, 100);
    require_range("gap (samples)", gap, 0, 1e9);
}

int burst_transmitter::longest_part() const
{
    return std::max(d_sizes.subframe_samples(), burst_head_samples(d_sizes));
}

std::int64_t burst_transmitter::start(std::vector<std::uint8_t> pdu,
                                      const transmission& sent)
{
    require_range("the bytes in a PDU", static_cast<double>(pdu.size()), 1,
                  max_pdu_bytes);
    require(sent.burst_format == 1, "burst format 2 cannot be sent");
    const burst_header header{completed(d_link, sent), static_cast<int>(pdu.size()),
                              d_sequence};
    wrap_pdu(pdu, header.sequence, *d_formats.of(sent));
    ++d_sequence;
    return start(header, std::move(pdu));
}

std::int64_t burst_transmitter::start(const burst_header& header,
                                      std::vector<std::uint8_t> payloads)
{
    d_format = d_formats.of(header.sent);
    d_header_encoder.encode(write_header(header, d_link).data(),
                            d_header_codeword.data());
    d_payloads = std::move(payloads);

    d_head_due = true;
    d_packets_left = packets_for(header.length, *d_format);
    d_zeros_left = burst_tail_samples(d_sizes) + d_gap;
    const std::int64_t subframes = (d_packets_left - 1) / d_format->packets() + 1;
    return burst_head_samples(d_sizes) + subframes * d_sizes.subframe_samples() +
           d_zeros_left;
}

void burst_transmitter::abandon()
{
    d_head_due = false;
    d_packets_left = 0;
    d_zeros_left = 0;
}

int burst_transmitter::write_head(cfloat* const* out)
{
    const int guard = preamble::guard(d_sizes);
    const int stride = preamble::symbol_samples(d_sizes);
    d_modem.modulate(d_header_codeword.data(), d_link.tx(), d_grids.data());
    for (int antenna = 0; antenna < d_link.tx(); ++antenna) {
        cfloat* samples = out[antenna];
        for (int symbol = 0; symbol < preamble::symbols; ++symbol, samples += stride)
            d_synthesis.symbol(d_preamble.values(antenna, symbol), guard, samples);
        for (int first = 0; first < d_modem.size();
             first += d_sizes.subcarriers, samples += stride)
            d_synthesis.symbol(d_grids[antenna] + first, guard, samples);
    }
    d_head_due = false;
    return burst_head_samples(d_sizes);
}

int burst_transmitter::write_subframe(cfloat* const* out)
{
    const int packets = std::min(d_packets_left, d_format->packets());
    const std::uint8_t* payloads =
        &d_payloads[d_payloads.size() - d_packets_left * d_format->payload_bytes()];
    d_transmitters.of(d_format->sent(), d_format)
        .build(payloads, packets, d_grids.data());
    for (int antenna = 0; antenna < d_link.tx(); ++antenna)
        d_synthesis.subframe(d_grids[antenna], out[antenna]);
    d_packets_left -= packets;
    return d_sizes.subframe_samples();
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
