// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/random.h"

#include <algorithm>
#include <chrono>
#include <string>

namespace gr::ulbc {

//! ULBC_FUZZ_SECONDS makes it go on for that long after its fixed rounds.
template <class Round>
void fuzz(int rounds, Round round)
{
    using clock = std::chrono::steady_clock;
    const char* seconds = std::getenv("ULBC_FUZZ_SECONDS");
    const auto end =
        clock::now() + std::chrono::seconds(seconds ? std::stoi(seconds) : 0);
    for (int seed = 0; seed < rounds || clock::now() < end; ++seed) {
        random_source random(seed, purpose::payload);
        round(random);
    }
}

inline int below(int end, random_source& random)
{
    return static_cast<int>(random.word() % end);
}

inline std::vector<std::uint8_t> draw(int size, random_source& random)
{
    std::vector<std::uint8_t> values(size);
    std::generate(values.begin(), values.end(), [&] { return random.word(); });
    return values;
}

} // namespace gr::ulbc
