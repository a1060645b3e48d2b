// SPDX-License-Identifier: GPL-3.0-or-later
// From one vector's leaves to its soft output. Included once for each instruction set.
#if defined(ULBC_DETECTION_COUNTER_HYPOTHESES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_COUNTER_HYPOTHESES_INL_H
#undef ULBC_DETECTION_COUNTER_HYPOTHESES_INL_H
#else
#define ULBC_DETECTION_COUNTER_HYPOTHESES_INL_H
#endif

#include "common/unroll.h"
#include "detection/tree/branch_list-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! For each bit of a vector, its place in each word of a path;
//! zero if it is in the other.
template <int Words>
alignas(64) constexpr auto bit_masks = [] {
    std::array<std::array<std::array<std::uint32_t, max_levels * max_axis_bits>, Words>,
               max_axis_bits>
        masks{};
    for (int axis_bits = 1; axis_bits <= max_axis_bits; ++axis_bits)
        for (int bit = 0; bit < 8 * Words * axis_bits; ++bit) {
            const int level = bit / axis_bits;
            masks[axis_bits - 1][level / 8][bit] = 1U
                                                   << (4 * (level % 8) + bit % axis_bits);
        }
    return masks;
}();

//! Turns the leaves' paths into the bits in which they differ from the best. Then the
//! lanes hold the bits of the vector, and the leaves pass by one at a time.
template <int Words>
HWY_INLINE void
find_counter_hypotheses(const tile& t, const branch_list<Words> leaves, finding& out)
{
    for (int w = 0; w < Words; ++w) {
        const auto best =
            Set(du, static_cast<std::uint32_t>(out.best.indices >> (32 * w)));
        for (int i = 0; i < leaves.size; i += lanes) {
            const auto word = Xor(Load(du, leaves.words[w] + i), best);
            Store(Xor(word, And(hn::ShiftRight<1>(word), Set(du, 0x77777777))), du,
                  leaves.words[w] + i);
        }
    }
    const auto& masks = bit_masks<Words>[t.size.axis_bits - 1];
    for (std::ptrdiff_t i = 0; i < leaves.size; i += lanes) {
        // Metrics keep their order as integers, so the complement of the least is the
        // largest.
        const auto within = FirstN(du, leaves.size - i);
        Store(BitCast(d, IfThenElseZero(within,
                                        Not(BitCast(du, Load(d, leaves.metrics + i))))),
              d, leaves.metrics + i);
    }
    constexpr int at_once = lanes < 16 ? 2 : 1;
    for (int first = 0; first < t.size.levels * t.size.axis_bits;
         first += at_once * lanes) {
        word_vec best[at_once];
        for (word_vec& each : best)
            each = Not(BitCast(du, Inf(d)));
        constexpr int step = std::min(lanes, 4);
        for (std::ptrdiff_t i = 0; i < leaves.size; i += step)
            FOR_EACH (leaf, step)
                FOR_EACH (part, at_once) {
                    auto hit = Zero(du);
                    for (int w = 0; w < Words; ++w)
                        hit = Or(hit, And(Set(du, leaves.words[w][i + leaf]),
                                          Load(du, &masks[w][first + part * lanes])));
                    best[part] = Max(
                        best[part],
                        IfThenZeroElse(Eq(hit, Zero(du)),
                                       BitCast(du, Set(d, leaves.metrics[i + leaf]))));
                }
        FOR_EACH (part, at_once)
            Store(BitCast(d, Not(best[part])), d,
                  out.counter_metric + first + part * lanes);
    }
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
