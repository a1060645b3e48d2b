// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/rows.h"

#include "common/dispatch.h"
#include "common/unroll.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "turbo/rows.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::rows::HWY_NAMESPACE {

// A 128-bit block holds one row, or 16 consecutive bytes of one packet. The plain loop
// that ends each kernel takes what is left over, and everything on a target without
// vectors.
#if ULBC_HAS_VECTORS
namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<std::int8_t, 2 * max_width> d;
constexpr hn::CappedTag<std::int8_t, max_width> one_row;
constexpr int lanes = hn::MaxLanes(d);
using vec = hn::Vec<decltype(d)>;

//! Four perfect shuffles transpose the 16 x 16 bytes in each block.
HWY_INLINE void transpose(vec* v)
{
    FOR_EACH (round, 4) {
        vec next[max_width];
        FOR_EACH (i, max_width / 2) {
            next[2 * i] = InterleaveLower(d, v[i], v[i + max_width / 2]);
            next[2 * i + 1] = InterleaveUpper(d, v[i], v[i + max_width / 2]);
        }
        FOR_EACH (i, max_width)
            v[i] = next[i];
    }
}

template <class V>
HWY_INLINE auto block_of(V v, int block)
{
    if constexpr (hn::MaxLanes(hn::DFromV<V>()) == max_width)
        return v;
    else
        return block == 0 ? LowerHalf(one_row, v) : UpperHalf(one_row, v);
}

template <class Tag>
HWY_INLINE auto load_blocks(Tag t, const std::int8_t* first, std::ptrdiff_t stride)
{
    if constexpr (hn::MaxLanes(Tag()) == max_width)
        return LoadU(t, first);
    else
        return Combine(t, LoadU(one_row, first + stride), LoadU(one_row, first));
}
#endif

void join_rows(const std::int8_t* const* given, int width, int count, std::int8_t* rows)
{
    const std::int8_t* packets[max_width]; // a copy cannot alias the stores
    for (int p = 0; p < max_width; ++p)
        packets[p] = given[std::min(p, width - 1)];
    int i = 0;
#if ULBC_HAS_VECTORS
    for (; i + lanes <= count; i += lanes) {
        vec v[max_width];
        FOR_EACH (p, max_width)
            v[p] = LoadU(d, packets[p] + i);
        transpose(v);
        FOR_EACH (block, lanes / max_width)
            FOR_EACH (j, max_width) {
                StoreU(block_of(v[j], block), one_row, rows);
                rows += width;
            }
    }
#endif
    for (; i < count; ++i)
        for (int p = 0; p < width; ++p)
            *rows++ = packets[p][i];
}

void split_rows(const std::int8_t* rows, int width, int count, std::int8_t* const* given)
{
    std::int8_t* packets[max_width] = {};
    std::copy_n(given, width, packets);
    int i = 0;
#if ULBC_HAS_VECTORS
    for (; i + lanes <= count; i += lanes) {
        vec v[max_width];
        FOR_EACH (j, max_width)
            v[j] = load_blocks(d, rows + (i + j) * width, max_width * width);
        transpose(v);
        FOR_EACH (p, max_width)
            if (packets[p])
                StoreU(v[p], d, packets[p] + i);
    }
#endif
    for (int p = 0; p < width; ++p)
        for (int j = i; packets[p] && j < count; ++j)
            packets[p][j] = rows[j * width + p];
}

void narrow_rows(
    const std::int8_t* from, int width, int count, columns kept, std::int8_t* to)
{
    std::int8_t sources[max_width] = {};
    int left = 0;
    for (int p = 0; p < width; ++p)
        if (kept >> p & 1)
            sources[left++] = static_cast<std::int8_t>(p);
#if ULBC_HAS_VECTORS
    const auto order = LoadU(one_row, sources);
    HWY_UNROLL(4)
    for (int i = 0; i < count; ++i, from += width, to += left)
        StoreU(TableLookupBytes(LoadU(one_row, from), order), one_row, to);
#else
    for (int i = 0; i < count; ++i, from += width)
        for (int p = 0; p < left; ++p)
            *to++ = from[sources[p]];
#endif
}

void pack_rows(const std::int8_t* from,
               int width,
               const std::vector<std::uint16_t>& index,
               std::int8_t* to)
{
    const std::uint16_t* const end = index.data() + index.size();
    for (const std::uint16_t* at = index.data(); at != end; at += 8, to += width) {
#if ULBC_HAS_VECTORS
        auto bytes = Zero(one_row);
        FOR_EACH (bit, 8) {
            const auto row = LoadU(one_row, from + std::ptrdiff_t{at[bit]} * width);
            bytes = Sub(Add(bytes, bytes), VecFromMask(one_row, Eq(row, Zero(one_row))));
        }
        StoreU(bytes, one_row, to);
#else
        for (int p = 0; p < width; ++p) {
            int byte = 0;
            for (int bit = 0; bit < 8; ++bit)
                byte = 2 * byte + (from[at[bit] * width + p] == 0);
            to[p] = static_cast<std::int8_t>(byte);
        }
#endif
    }
}

} // namespace gr::ulbc::rows::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::rows {

HWY_EXPORT(join_rows);
HWY_EXPORT(split_rows);
HWY_EXPORT(narrow_rows);
HWY_EXPORT(pack_rows);

void join(const std::int8_t* const* packets, int width, int count, std::int8_t* rows)
{
    if (width == 1)
        std::copy_n(packets[0], count, rows);
    else
        ULBC_DISPATCH(join_rows)(packets, width, count, rows);
}

void split(const std::int8_t* rows, int width, int count, std::int8_t* const* packets)
{
    if (width > 1)
        ULBC_DISPATCH(split_rows)(rows, width, count, packets);
    else if (packets[0])
        std::copy_n(rows, count, packets[0]);
}

void narrow(const std::int8_t* from, int width, int count, columns kept, std::int8_t* to)
{
    ULBC_DISPATCH(narrow_rows)(from, width, count, kept, to);
}

void pack_zeros(const std::int8_t* from,
                int width,
                const std::vector<std::uint16_t>& index,
                std::int8_t* to)
{
    ULBC_DISPATCH(pack_rows)(from, width, index, to);
}

} // namespace gr::ulbc::rows
#endif
