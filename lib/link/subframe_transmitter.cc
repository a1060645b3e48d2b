// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/subframe_transmitter.h"

#include "common/bits.h"

#include <cstring>

namespace gr::ulbc {

subframe_transmitter::subframe_transmitter(subframe_format::sptr format)
    : d_format(std::move(format)), d_layout(d_format->bits()),
      d_encoder(d_format->code(), d_layout.order()), d_qam(d_format->sent().modulation),
      d_bits(d_format->capacity())
{
    const frame& layout = d_format->layout();
    for (int i = 0; i < layout.vectors(); ++i)
        d_elements.push_back(
            {layout.offset(layout.data()[i]), i * d_format->sent().bits_per_vector()});
    std::sort(d_elements.begin(), d_elements.end(),
              [](element a, element b) { return a.offset < b.offset; });
}

void subframe_transmitter::place(const std::uint8_t* payloads, int first, int count)
{
    d_encoder.encode(payloads, &d_bits[first * d_format->code().n()], count);
    for (int packet = first; packet < first + count; ++packet)
        d_layout.scramble(packet, d_bits.data());
}

//! It is the bits that are read out of order, as they take less room than the symbols.
template <int Bits>
void subframe_transmitter::map_to(cfloat* const* grids) const
{
    const cfloat* points = d_qam.points().data();
    const auto walk = [&](auto streams) {
        std::array<cfloat*, max_tx> starts{}; // copies cannot alias a store
        std::copy_n(grids, int{streams}, starts.begin());
        const std::uint8_t* bits = d_bits.data();
        for (const element at : d_elements)
            for (int s = 0; s < streams; ++s)
                std::memcpy(starts[s] + at.offset,
                            points + pack_bits<Bits>(bits + at.first_bit + s * Bits),
                            sizeof(cfloat));
    };
    if (const int streams = d_format->sent().streams; streams == 4)
        walk(std::integral_constant<int, 4>()); // the usual case gets its loop unrolled
    else
        walk(streams);
}

void subframe_transmitter::build(const std::uint8_t* payloads,
                                 int packets,
                                 cfloat* const* grids)
{
    place(payloads, 0, packets);
    d_layout.pad(packets * d_format->code().n(), d_format->capacity(), d_bits.data());
    const stream_map& map = d_format->streams();
    if (!map.is_identity() && !d_stream_grids)
        d_stream_grids.emplace(d_format->sent().streams,
                               d_format->layout().sizes().grid_size());
    cfloat* const* streams = d_stream_grids ? d_stream_grids->data() : grids;
    using self = subframe_transmitter;
    constexpr std::array by_size{&self::map_to<2>, &self::map_to<4>, &self::map_to<6>,
                                 &self::map_to<8>};
    (this->*by_size.at(d_qam.axis_bits() - 1))(streams);
    map.fill_ports(streams, grids);
}

const cfloat* subframe_transmitter::map_alone(const std::uint8_t* payload, int packet)
{
    const bit_layout::vector_range range = d_layout.vectors_of(packet);
    const int first_bit = range.first * d_format->sent().bits_per_vector();
    d_layout.pad(first_bit, first_bit + range.count * d_format->sent().bits_per_vector(),
                 d_bits.data());
    place(payload, packet, 1);
    d_symbols.resize(range.count * d_format->sent().streams);
    d_qam.map(&d_bits[first_bit], d_symbols.size(), d_symbols.data());
    return d_symbols.data();
}

} // namespace gr::ulbc
