// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_head.h"

#include "common/sample_kernels.h"
#include "link/stream_map.h"

#include <utility>

namespace gr::ulbc {

head_writer::head_writer(const link_config& link)
    : d_link(link), d_preambles{preamble(link.sizes(), link.tx()),
                                preamble(link.sizes())},
      d_encoders{packet_encoder(header_code(1)), packet_encoder(header_code(2))},
      d_differential(link.sizes(), header_code(1).n()),
      d_coherent(link.sizes(), header_code(2).n()), d_codeword(header_code(2).n()),
      d_stream(symbols() * link.sizes().subcarriers)
{
}

void head_writer::write(const burst_header& header, cfloat* const* grids)
{
    d_encoders.at(header.sent.burst_format - 1)
        .encode(write_header(header, d_link).data(), d_codeword.data());
    if (header.sent.burst_format == 2)
        return write_format_2(header.sent, grids);
    const int size = preamble::symbols * d_link.sizes().subcarriers;
    std::array<cfloat*, max_tx> after_preamble{};
    for (int antenna = 0; antenna < d_link.tx(); ++antenna)
        after_preamble[antenna] =
            std::copy_n(d_preambles[0].values(antenna, 0), size, grids[antenna]);
    d_differential.modulate(d_codeword.data(), d_link.tx(), after_preamble.data());
}

//! One stream over the ports that carry data, so that it gains from a precoder as that
//! does.
void head_writer::write_format_2(const transmission& sent, cfloat* const* grids)
{
    const numerology& sizes = d_link.sizes();
    const int width = sizes.subcarriers;
    const int ports = sent.ports_in_use(d_link.tx());
    if (std::exchange(d_ports, ports) != ports) {
        d_weights.assign(d_link.tx() * width, 0);
        for (int i = 0; i < ports * width; ++i)
            d_weights[i] = cyclic_delay(sizes, ports, i / width, i % width) *
                           static_cast<float>(std::sqrt(1.0 * d_link.tx() / ports));
    }
    const cfloat* known = d_preambles[1].values(0, 0);
    std::transform(known, known + preamble::symbols * width, d_stream.begin(),
                   [gain = std::sqrt(preamble::boost(sizes))](cfloat value) {
                       return gain * value;
                   });
    d_coherent.modulate(d_codeword.data(), &d_stream[preamble::symbols * width]);
    for (int port = 0; port < d_link.tx(); ++port)
        for (int at = 0; at < symbols() * width; at += width)
            multiply(&d_stream[at], 0, &d_weights[port * width], width, grids[port] + at);
}

header_decoder::header_decoder(const numerology& sizes, int rx)
    : d_rx(rx), d_differential(sizes, header_code(1).n()),
      d_coherent(sizes, header_code(2).n()),
      d_decoders{packet_decoder(header_code(1), 8),
                 packet_decoder(header_code(2), 8, true, llr_scale::any)},
      d_llr(header_code(2).n())
{
}

std::optional<burst_header::bytes> header_decoder::decode(int burst_format,
                                                          const cfloat* const* grids)
{
    if (burst_format == 1)
        d_differential.demodulate(grids, d_rx, d_llr.data());
    else
        d_coherent.demodulate(grids, d_rx, d_llr.data());
    burst_header::bytes bytes(header_bytes(burst_format));
    if (!d_decoders.at(burst_format - 1).decode(d_llr.data(), bytes.data()))
        return {};
    return bytes;
}

} // namespace gr::ulbc
