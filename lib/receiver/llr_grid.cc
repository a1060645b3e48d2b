// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/llr_grid.h"

#include "common/dispatch.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "receiver/llr_grid.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! Lanes hold consecutive bits. What a block writes past its vector, the next replaces.
void collect_vectors(const std::int8_t* all,
                     span<const int> places,
                     int bits,
                     const std::uint8_t* scrambler,
                     std::int8_t* out)
{
    const hn::CappedTag<std::int8_t, 16> block;
    constexpr int size = hn::MaxLanes(block);
    const auto* flips = reinterpret_cast<const std::int8_t*>(scrambler);
    const auto collect = [&](auto blocks) HWY_ATTR {
        HWY_UNROLL(4)
        for (const int place : places) {
            for (int i = 0; i < blocks * size; i += size) {
                const auto flip = LoadU(block, flips + i);
                StoreU(
                    Add(Xor(LoadU(block, all + place + i), Sub(Zero(block), flip)), flip),
                    block, out + i);
            }
            flips += bits;
            out += bits;
        }
    };
    if (bits <= size)
        collect(std::integral_constant<int, 1>());
    else
        collect((bits + size - 1) / size);
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(collect_vectors);

llr_grid::llr_grid(const subframe_format& format)
    : d_format(format), d_bits(format.sent().bits_per_vector()),
      d_words(words_for(d_bits)), d_cells(format.layout().sizes().grid_size() * d_words)
{
    for (const resource_element at : format.layout().data())
        d_places.push_back(4 * format.layout().offset(at) * d_words);
}

void llr_grid::read_packet(int packet, std::int8_t* llr) const
{
    const auto [first, count, skipped_bits] = d_format.bits().vectors_of(packet);
    ULBC_DISPATCH(collect_vectors)
    (reinterpret_cast<const std::int8_t*>(d_cells.data()),
     {&d_places[first], std::size_t(count)}, d_bits,
     d_format.bits().scrambler(packet) - skipped_bits, llr - skipped_bits);
}

// The first and last vector may hold bits of other packets, which stay as they are. If
// those are still LLRs, they pass for weak soft bits of the same sign.
void llr_grid::write_packet(int packet, const std::int8_t* llr)
{
    const auto [first, count, skipped_bits] = d_format.bits().vectors_of(packet);
    auto* cells = reinterpret_cast<std::int8_t*>(d_cells.data());
    const std::int8_t* const end = llr + d_format.code().n();
    const int opening = std::min(d_bits - skipped_bits, d_format.code().n());
    std::copy_n(llr, opening, cells + d_places[first] + skipped_bits);
    if (count == 1)
        return;
    llr += opening;
    const int bits = d_bits; // a copy cannot alias the stores
    for (const int place : span(&d_places[first + 1], count - 2)) {
        std::memcpy(cells + place, llr, 16);
        for (int i = 16; i < bits; i += 16)
            std::memcpy(cells + place + i, llr + i, 16);
        llr += bits;
    }
    std::copy(llr, end, cells + d_places[first + count - 1]);
}

} // namespace gr::ulbc
#endif
