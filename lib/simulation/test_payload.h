// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/random.h"

#include <bitset>
#include <optional>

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

//! The index of the first test packet from `first` on that starts with the same bytes. It
//! looks at as many as a flowgraph's buffers could hold.
inline std::optional<std::uint64_t> find_test_payload(std::uint64_t seed,
                                                      std::uint64_t first,
                                                      const std::uint8_t* payload,
                                                      std::size_t size)
{
    std::vector<std::uint8_t> start(std::min<std::size_t>(size, 8));
    for (std::uint64_t index = first; index < first + (1 << 21) / size + 1024; ++index) {
        make_test_payload(seed, index, start);
        if (std::equal(start.begin(), start.end(), payload))
            return index;
    }
    return std::nullopt;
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
