// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/subframe_transmitter.h"

namespace gr::ulbc {

subframe_transmitter::subframe_transmitter(subframe_format::sptr format)
    : d_format(std::move(format)), d_layout(d_format->bits()),
      d_encoder(d_format->code(), d_layout.order()), d_qam(d_format->sent().modulation),
      d_bits(d_format->capacity()),
      d_symbols(d_format->layout().vectors() * d_format->sent().streams)
{
}

void subframe_transmitter::place(const std::uint8_t* payload, int packet)
{
    d_encoder.encode(payload, &d_bits[packet * d_format->code().n()]);
    d_layout.scramble(packet, d_bits.data());
}

void subframe_transmitter::build(const std::uint8_t* payloads,
                                 int packets,
                                 cfloat* const* grids)
{
    for (int packet = 0; packet < packets; ++packet)
        place(payloads + packet * d_format->payload_bytes(), packet);
    d_layout.pad(packets * d_format->code().n(), d_format->capacity(), d_bits.data());
    d_qam.map(d_bits.data(), d_symbols.size(), d_symbols.data());
    d_format->layout().build(d_symbols.data(), grids);
}

const cfloat* subframe_transmitter::map_alone(const std::uint8_t* payload, int packet)
{
    const bit_layout::vector_range range = d_layout.vectors_of(packet);
    const int first_bit = range.first * d_format->sent().bits_per_vector();
    d_layout.pad(first_bit, first_bit + range.count * d_format->sent().bits_per_vector(),
                 d_bits.data());
    place(payload, packet);
    d_qam.map(&d_bits[first_bit], range.count * d_format->sent().streams,
              d_symbols.data());
    return d_symbols.data();
}

} // namespace gr::ulbc
