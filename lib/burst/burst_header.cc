// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_header.h"

#include "burst/burst_format.h"
#include "common/bit_fields.h"
#include "common/require.h"
#include "turbo/crc.h"
#include "turbo/qpp_table.h"

#include <boost/endian/conversion.hpp>

namespace gr::ulbc {
namespace {

constexpr int qpp_sizes = static_cast<int>(std::size(qpp_table));
//! Stands for the link's packet_bits, where LTE has no such size.
constexpr int agreed_size = 255;
//! The header of a MAC's frame, in a burst of format 2.
constexpr int frame_version = 3;
static_assert(names<code_rate>::list.size() == 8,
              "each value of the rate's field is a rate");

//! As they go on the air.
struct header_fields {
    int version, modulation, rate, tx, pilot_spacing, digest, length, sequence;
    int streams, precoded, size, redundancy_version, reserved, pdus, sender;
    int packets, parent, signal;

    //! Calls visit(field, bits) in their order. The counts that cannot be 0 are sent
    //! less 1.
    template <class Visit>
    void each(int burst_format, Visit& visit)
    {
        using row = std::pair<int&, int>;
        const auto all = [&](std::initializer_list<row> rows) {
            for (const auto& [field, bits] : rows)
                visit(field, bits);
        };
        if (burst_format == 1)
            return all({{version, 4},
                        {modulation, 2},
                        {rate, 2},
                        {tx, 4},
                        {pilot_spacing, 4},
                        {digest, 8},
                        {length, 16},
                        {sequence, 16}});
        all({{version, 3},
             {modulation, 2},
             {rate, 3},
             {tx, 4},
             {pilot_spacing, 4},
             {digest, 8},
             {streams, 3},
             {precoded, 1}});
        if (version == frame_version)
            all({{packets, 10},
                 {parent, 6},
                 {size, 8},
                 {redundancy_version, 2},
                 {signal, 16},
                 {reserved, 2}});
        else
            all({{length, 20},
                 {size, 8},
                 {redundancy_version, 2},
                 {reserved, 4},
                 {pdus, 10}});
        all({{sequence, 16}, {sender, 16}});
    }
};

//! Of what both ends must agree on, and the header has no room for.
int digest_of(const link_config& link, const transmission& sent)
{
    std::array<std::uint8_t, 13> facts{};
    boost::endian::store_big_u64(&facts[0], link.parameters().seed);
    boost::endian::store_big_u32(&facts[8], sent.packet_bits);
    facts[12] = static_cast<std::uint8_t>(interleaver_of(link, sent));
    return static_cast<int>(crc24a(facts.data(), facts.size()) & 0xff);
}

int size_field(int packet_bits)
{
    for (int i = 0; i < qpp_sizes; ++i)
        if (qpp_table[i].k == packet_bits)
            return i;
    return agreed_size;
}

transmission transmission_of(const header_fields& f, const link_config& link)
{
    transmission sent{f.tx, static_cast<qam_order>(f.modulation),
                      static_cast<code_rate>(f.rate), std::min(f.version, 2)};
    if (sent.burst_format == 2) {
        const int agreed = link.parameters().packet_bits.value_or(0);
        require(f.size < qpp_sizes || (agreed > 0 && size_field(agreed) == f.size),
                "the transmitter's packet_bits is not this link's");
        sent.streams = f.streams + 1;
        sent.precoded = f.precoded;
        sent.redundancy_version = f.redundancy_version;
        sent.packet_bits = f.size < qpp_sizes ? qpp_table[f.size].k : agreed;
    }
    require(sent.streams <= link.rx(), "the burst has ", sent.streams,
            " streams, which rx = ", link.rx(), " antennas cannot separate");
    require(sent.packet_bits == 0 || packets_per_subframe(link, sent) > 0,
            "the burst's packets do not fit into its subframes");
    return completed(link, sent);
}

} // namespace

int header_bytes(int burst_format) { return burst_format == 1 ? 7 : 13; }

turbo_code header_code(int burst_format)
{
    return {8 * header_bytes(burst_format) + crc_bits, code_rate::one_third,
            interleaver_kind::qpp, 0,
            burst_format == 1 ? std::nullopt : std::optional(0)};
}

burst_header::bytes write_header(const burst_header& header, const link_config& link)
{
    const transmission& sent = header.sent;
    const frame_fields frame = header.frame.value_or(frame_fields{});
    header_fields fields{header.frame ? frame_version : sent.burst_format,
                         static_cast<int>(sent.modulation),
                         static_cast<int>(sent.rate),
                         link.tx(),
                         link.pilot_spacing(),
                         digest_of(link, sent),
                         header.length - 1,
                         header.sequence,
                         sent.streams - 1,
                         sent.precoded,
                         size_field(sent.packet_bits),
                         sent.redundancy_version,
                         0,
                         header.pdus - 1,
                         header.sender,
                         frame.packets - 1,
                         frame.parent,
                         frame.signal};
    bit_writer writer;
    fields.each(sent.burst_format, writer);
    return writer.take_bytes();
}

burst_header read_header(const burst_header::bytes& bytes, const link_config& link)
{
    const int format = static_cast<int>(bytes.size()) == header_bytes(1) ? 1 : 2;
    header_fields f{};
    bit_reader reader(bytes);
    f.each(format, reader);
    const bool is_frame = format == 2 && f.version == frame_version;
    require(f.version == format || is_frame, "the burst has format version ", f.version,
            ", behind the preamble of version ", format);
    require(f.tx == link.tx(), "the transmitter has tx = ", f.tx,
            ", and this link has tx = ", link.tx());
    require(f.pilot_spacing == link.pilot_spacing(),
            "the transmitter has pilot_spacing = ", f.pilot_spacing,
            ", and this link has ", link.pilot_spacing());
    require(f.reserved == 0, "the burst's header has reserved bits set");
    burst_header header{transmission_of(f, link), f.length + 1,
                        static_cast<std::uint16_t>(f.sequence), f.pdus + 1,
                        static_cast<std::uint16_t>(f.sender)};
    if (is_frame)
        header.frame = {f.packets + 1, f.parent, f.signal};
    require(f.digest == digest_of(link, header.sent),
            "the transmitter's seed, packet_bits or interleaver is not this link's");
    const int subframes = burst_extent(link, header).subframes;
    require(is_frame           ? subframes <= frame_fields::max_subframes
            : header.pdus == 1 ? header.length <= max_pdu_bytes
                               : subframes <= max_shared_subframes,
            "the burst is longer than any that can be sent");
    return header;
}

} // namespace gr::ulbc
