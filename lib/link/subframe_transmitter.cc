// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/subframe_transmitter.h"

#include "ofdm/frame.h"

namespace gr::ulbc {

subframe_transmitter::subframe_transmitter(const link_config& link)
    : d_link(link), d_layout(link), d_encoder(link.code(), d_layout.order()),
      d_qam(link.parameters().modulation), d_bits(link.bits_per_subframe()),
      d_symbols(link.vectors_per_subframe() * link.tx())
{
}

void subframe_transmitter::place(const std::uint8_t* payload, int packet)
{
    d_encoder.encode(payload, &d_bits[packet * d_link.code().n()]);
    d_layout.scramble(packet, d_bits.data());
}

void subframe_transmitter::build(const std::uint8_t* payloads,
                                 int packets,
                                 cfloat* const* grids)
{
    for (int packet = 0; packet < packets; ++packet)
        place(payloads + packet * d_link.payload_bytes(), packet);
    d_layout.pad(packets * d_link.code().n(), d_link.bits_per_subframe(), d_bits.data());
    d_qam.map(d_bits.data(), d_symbols.size(), d_symbols.data());
    d_link.layout().build(d_symbols.data(), grids);
}

const cfloat* subframe_transmitter::map_alone(const std::uint8_t* payload, int packet)
{
    const bit_layout::vector_range range = d_layout.vectors_of(packet);
    const int first_bit = range.first * d_link.bits_per_vector();
    d_layout.pad(first_bit, first_bit + range.count * d_link.bits_per_vector(),
                 d_bits.data());
    place(payload, packet);
    d_qam.map(&d_bits[first_bit], range.count * d_link.tx(), d_symbols.data());
    return d_symbols.data();
}

} // namespace gr::ulbc
