// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <zlib.h>

#include <cstdint>

namespace gr::ulbc {

//! zlib's CRC-32, carried on from `seed`.
inline std::uint32_t
crc32_of(const std::uint8_t* bytes, std::size_t count, std::uint32_t seed = 0)
{
    return crc32_z(seed, bytes, count);
}

} // namespace gr::ulbc
