// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstring>
#include <vector>

namespace gr::ulbc {

//! to[i] = from[index[i]]
template <class Item, class Index>
void gather(const Item* from, const std::vector<Index>& index, Item* to)
{
    const Index* at = index.data();
    const Index* const end = at + index.size();
    for (; end - at >= 8; at += 8, to += 8) {
        Item eight[8]; // makes one store of several
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i)
            eight[i] = from[std::size_t(at[i])];
        std::memcpy(to, eight, sizeof eight);
    }
    for (; at != end; ++at)
        *to++ = from[*at];
}

} // namespace gr::ulbc
