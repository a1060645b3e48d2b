// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/crc.hpp>

#include <cstddef>
#include <cstdint>

namespace gr::ulbc {

constexpr int crc_bits = 24;
constexpr std::uint32_t crc_polynomial = 0x864CFB;

//! CRC-24A of TS 36.212.
using crc24a_register = boost::crc_optimal<crc_bits, crc_polynomial>;

inline std::uint32_t crc24a(const std::uint8_t* bytes, std::size_t count)
{
    crc24a_register crc;
    crc.process_bytes(bytes, count);
    return crc.checksum();
}

} // namespace gr::ulbc
