// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/burst_format.h"

#include "common/random.h"
#include "common/require.h"
#include "sync/header_modem.h"
#include "sync/preamble.h"
#include "turbo/crc.h"

#include <boost/endian/conversion.hpp>
#include <zlib.h>

namespace gr::ulbc {
namespace {

constexpr std::size_t pdu_crc_bytes = 4;

std::uint32_t pdu_crc(const std::uint8_t* bytes, std::size_t count)
{
    return crc32_z(0, bytes, count);
}

void scramble(std::vector<std::uint8_t>& bytes, std::uint16_t sequence)
{
    random_source random(0, purpose::pdu_scrambler, sequence);
    std::uint8_t* at = bytes.data();
    const std::uint8_t* const end = at + bytes.size();
    for (; end - at >= 8; at += 8)
        boost::endian::store_little_u64(at, boost::endian::load_little_u64(at) ^
                                                random.word());
    for (std::uint64_t word = random.word(); at != end; word >>= 8)
        *at++ ^= word & 0xff;
}

//! Of what both ends must agree on, and the header has no room for.
std::uint8_t digest(const link_config& link, const transmission& sent)
{
    std::array<std::uint8_t, 13> facts{};
    boost::endian::store_big_u64(&facts[0], link.parameters().seed);
    boost::endian::store_big_u32(&facts[8], sent.packet_bits);
    facts[12] = static_cast<std::uint8_t>(interleaver_of(link, sent));
    return crc24a(facts.data(), facts.size()) & 0xff;
}

} // namespace

turbo_code header_code()
{
    return {8 * std::tuple_size_v<burst_header::bytes> + crc_bits, code_rate::one_third,
            interleaver_kind::qpp, 0};
}

burst_header::bytes write_header(const burst_header& header, const link_config& link)
{
    burst_header::bytes bytes{};
    bytes[0] = air_format_version << 4 | static_cast<int>(header.sent.modulation) << 2 |
               static_cast<int>(header.sent.rate);
    bytes[1] = header.sent.streams << 4 | link.pilot_spacing();
    bytes[2] = digest(link, header.sent);
    boost::endian::store_big_u16(&bytes[3], header.length - 1);
    boost::endian::store_big_u16(&bytes[5], header.sequence);
    return bytes;
}

burst_header read_header(const burst_header::bytes& bytes, const link_config& link)
{
    require(bytes[0] >> 4 == air_format_version, "the burst has format version ",
            bytes[0] >> 4, ", and this receiver reads version ", air_format_version);
    require(bytes[1] >> 4 == link.tx(), "the transmitter has tx = ", bytes[1] >> 4,
            ", and this link has tx = ", link.tx());
    burst_header header{{bytes[1] >> 4, static_cast<qam_order>(bytes[0] >> 2 & 3),
                         static_cast<code_rate>(bytes[0] & 3)},
                        boost::endian::load_big_u16(&bytes[3]) + 1,
                        boost::endian::load_big_u16(&bytes[5])};
    header.sent = completed(link, header.sent);
    require((bytes[1] & 15) == link.pilot_spacing(),
            "the transmitter has pilot_spacing = ", bytes[1] & 15, ", and this link has ",
            link.pilot_spacing());
    require(bytes[2] == digest(link, header.sent),
            "the transmitter's seed, packet_bits or interleaver is not this link's");
    return header;
}

int packets_for(int length, const subframe_format& format)
{
    return (length + int{pdu_crc_bytes} - 1) / format.payload_bytes() + 1;
}

int efficient_pdu_bytes(const link_config& link)
{
    const int room = link.packets_per_subframe() * link.payload_bytes();
    return std::max(1, 8192 / room) * room - int{pdu_crc_bytes};
}

void wrap_pdu(std::vector<std::uint8_t>& bytes,
              std::uint16_t sequence,
              const subframe_format& format)
{
    const std::size_t length = bytes.size();
    bytes.resize(packets_for(static_cast<int>(length), format) * format.payload_bytes());
    boost::endian::store_big_u32(&bytes[length], pdu_crc(bytes.data(), length));
    scramble(bytes, sequence);
}

bool unwrap_pdu(std::vector<std::uint8_t>& bytes,
                std::size_t length,
                std::uint16_t sequence)
{
    if (bytes.size() < pdu_crc_bytes || bytes.size() - pdu_crc_bytes < length)
        return false;
    scramble(bytes, sequence);
    const std::uint32_t stated = boost::endian::load_big_u32(&bytes[length]);
    bytes.resize(length);
    return stated == pdu_crc(bytes.data(), length);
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
