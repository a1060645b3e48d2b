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
        unsigned char eight[8 * sizeof(Item)]; // makes one store of several
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i)
            std::memcpy(eight + i * sizeof(Item), from + std::size_t(at[i]),
                        sizeof(Item));
        std::memcpy(static_cast<void*>(to), eight, sizeof eight);
    }
    for (; at != end; ++at)
        *to++ = from[*at];
}

} // namespace gr::ulbc
