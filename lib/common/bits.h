// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/endian/conversion.hpp>

#include <cstdint>

// Between a byte, the top bit first, and eight bytes that are 0 or 1.
namespace gr::ulbc {

//! Multiplying by this moves all eight bits at once.
constexpr std::uint64_t bit_diagonal = 0x8040201008040201;
constexpr std::uint64_t lowest_bits = 0x0101010101010101;

//! The first of the eight is the word's lowest byte.
constexpr std::uint64_t unpacked(std::uint8_t byte)
{
    return (byte * bit_diagonal >> 7) & lowest_bits;
}

inline void unpack_bits(std::uint8_t byte, std::uint8_t* bits)
{
    boost::endian::store_little_u64(bits, unpacked(byte));
}

//! Takes the lowest bit of each of Count bytes.
template <int Count = 8>
std::uint8_t pack_bits(const std::uint8_t* bits)
{
    using boost::endian::order;
    const auto bytes =
        boost::endian::endian_load<std::uint64_t, Count, order::little>(bits);
    return (bytes & lowest_bits) * bit_diagonal >> (64 - Count);
}

} // namespace gr::ulbc
