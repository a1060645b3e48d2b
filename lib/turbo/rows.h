// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/gather.h"

#include <cstdint>

/*
 * Packets side by side. A row holds one byte of each of `width` packets, so one move
 * interleaves that bit of all of them. Rows follow each other without gaps, and are moved
 * 16 bytes at a time: every array of rows needs `spare` bytes after its end.
 */
namespace gr::ulbc::rows {

constexpr int max_width = 16;
constexpr int spare = 16;

//! A set of packets, by their places in a row: place p is bit p.
using columns = std::uint32_t;

//! rows[i * width + p] = packets[p][i], for i < count.
void join(const std::int8_t* const* packets, int width, int count, std::int8_t* rows);

//! The reverse of join(). Null packets are skipped.
void split(const std::int8_t* rows, int width, int count, std::int8_t* const* packets);

//! Copies `count` rows without the columns that are not kept.
void narrow(const std::int8_t* from, int width, int count, columns kept, std::int8_t* to);

//! Takes the rows `index`, eight at a time, and makes a row of each eight. A byte that is
//! 0 gives a 1, and the first goes to the top bit.
void pack_zeros(const std::int8_t* from,
                int width,
                const std::vector<std::uint16_t>& index,
                std::int8_t* to);

//! Copies row index[i] of `from` to row i of `to`.
template <class Index>
inline void permute(const std::int8_t* from,
                    int width,
                    const std::vector<Index>& index,
                    std::int8_t* to)
{
    if (width == 1)
        return gather(from, index, to);
    const auto move = [&](auto size) {
#pragma GCC unroll 8
        for (const std::size_t row : index) {
            std::memcpy(to, from + row * width, size);
            to += width;
        }
    };
    if (width <= 8) // fewer of these cross a cache line
        move(std::integral_constant<int, 8>());
    else
        move(std::integral_constant<int, max_width>());
}

} // namespace gr::ulbc::rows
