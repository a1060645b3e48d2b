// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packet_codec.h"

#include "common/bits.h"
#include "common/gather.h"
#include "turbo/crc.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

constexpr int crc_bytes = crc_bits / 8;

} // namespace

packet_encoder::packet_encoder(const turbo_code& code, const std::vector<int>& order)
    : d_permutation(code.permutation()),
      d_places(unpunctured_encoder::places(code, order)), d_word(code.k()),
      d_sliced(code.n())
{
}

//! Puts each payload and its CRC into one bit of the encoder's input. The CRCs advance in
//! turn, because each step waits for a table.
void packet_encoder::slice(const std::uint8_t* payloads, int count)
{
    const int size = static_cast<int>(d_permutation.size()) / 8 - crc_bytes;
    std::array<crc24a_register, 8> crcs;
    std::uint8_t* bits = d_word.input();
    const auto put = [&](auto byte_of) {
        std::uint64_t eight = 0;
#pragma GCC unroll 8
        for (int packet = 0; packet < 8; ++packet)
            eight |= packet < count ? unpacked(byte_of(packet)) << packet : 0;
        boost::endian::store_little_u64(bits, eight);
        bits += 8;
    };
    for (int i = 0; i < size; ++i)
        put([&](int packet) {
            const std::uint8_t byte = payloads[packet * size + i];
            crcs[packet].process_byte(byte);
            return byte;
        });
    for (int i = crc_bytes - 1; i >= 0; --i)
        put([&](int packet) { return crcs[packet].checksum() >> 8 * i; });
}

void packet_encoder::encode(const std::uint8_t* payloads,
                            std::uint8_t* codewords,
                            int count)
{
    const std::size_t k = d_permutation.size();
    for (; count > 0; count -= 8) {
        const int together = std::min(count, 8);
        slice(payloads, together);
        payloads += together * (k / 8 - crc_bytes);
        gather(d_word.encode(d_permutation), d_places, d_sliced.data());
        for (int bit = 0; bit < together; ++bit)
            codewords =
                std::transform(d_sliced.begin(), d_sliced.end(), codewords,
                               [mask = std::uint8_t(1 << bit)](std::uint8_t bits) {
                                   return (bits & mask) != 0;
                               });
    }
}

packet_decoder::packet_decoder(const turbo_code& code,
                               int iterations,
                               bool stop_on_crc,
                               llr_scale scale)
    : d_decoder(code, {}, scale), d_iterations(iterations), d_stop_on_crc(stop_on_crc),
      d_bits(code.k())
{
}

void packet_decoder::pack(std::uint8_t* payload) const
{
    const std::uint8_t* bits = d_bits.data();
    for (std::size_t i = 0, size = d_bits.size() / 8 - crc_bytes; i < size; ++i)
        payload[i] = pack_bits(bits + 8 * i);
}

bool packet_decoder::crc_holds(const std::uint8_t* payload) const
{
    const std::size_t size = d_bits.size() / 8 - crc_bytes;
    std::uint32_t crc = 0;
    for (int i = 0; i < crc_bytes; ++i)
        crc = crc << 8 | pack_bits(&d_bits[8 * (size + i)]);
    return crc == crc24a(payload, size);
}

bool packet_decoder::decode(const float* llr, std::uint8_t* payload)
{
    bool passed = false;
    if (d_stop_on_crc)
        passed = d_decoder.decode_until_crc(llr, d_bits.data(), d_iterations);
    else
        d_decoder.decode(llr, d_bits.data(), d_iterations);
    pack(payload);
    return d_stop_on_crc ? passed : crc_holds(payload);
}

bool packet_decoder::decode_soft(const float* llr,
                                 std::uint8_t* payload,
                                 float* extrinsic)
{
    d_decoder.decode_soft(llr, d_bits.data(), extrinsic, d_iterations);
    pack(payload);
    return crc_holds(payload);
}

} // namespace gr::ulbc
