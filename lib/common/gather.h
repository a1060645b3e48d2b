// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstring>
#include <vector>

namespace gr::ulbc {

//! Copies item index[i] of `from` to item i of `to`. An item is Size bytes.
template <std::size_t Size = 1, class Byte, class Index>
void gather(const Byte* from, const std::vector<Index>& index, Byte* to)
{
    const Index* at = index.data();
    const Index* const end = at + index.size();
    for (; end - at >= 8; at += 8, to += 8 * Size) {
        Byte eight[8 * Size]; // makes one store of several
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i)
            std::memcpy(eight + i * Size, from + std::size_t(at[i]) * Size, Size);
        std::memcpy(to, eight, sizeof eight);
    }
    for (; at != end; ++at, to += Size)
        std::memcpy(to, from + std::size_t(*at) * Size, Size);
}

} // namespace gr::ulbc
