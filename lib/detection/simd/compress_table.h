// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>

namespace gr::ulbc::detection {

//! For each mask of `Lanes` bits, the lanes whose bit is set. Highway 1.0's own Compress
//! builds such a table on the stack in every call under GCC,
//! which costs 20 times the work.
template <int Lanes>
alignas(64) inline constexpr auto compress_table = [] {
    static_assert(Lanes <= 8, "one byte of mask bits indexes the table");
    std::array<std::array<std::int32_t, Lanes>, 1 << Lanes> table{};
    for (int mask = 0; mask < 1 << Lanes; ++mask)
        for (int lane = 0, kept = 0; lane < Lanes; ++lane)
            if (mask >> lane & 1)
                table[mask][kept++] = lane;
    return table;
}();

} // namespace gr::ulbc::detection
