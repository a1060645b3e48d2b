// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/random.h"

#include <bitset>

namespace gr::ulbc {

//! The bytes of test packet `index`, which a receiver can make again to count errors.
inline void make_test_payload(std::uint64_t seed,
                              std::uint64_t index,
                              std::vector<std::uint8_t>& payload)
{
    random_source random(seed, purpose::payload, index);
    for (std::uint8_t& byte : payload)
        byte = random.word() >> 56;
}

inline int count_bit_errors(const std::vector<std::uint8_t>& sent,
                            const std::uint8_t* received)
{
    std::size_t errors = 0;
    for (const std::uint8_t byte : sent)
        errors += std::bitset<8>(byte ^ *received++).count();
    return static_cast<int>(errors);
}

} // namespace gr::ulbc
