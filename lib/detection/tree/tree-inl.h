// SPDX-License-Identifier: GPL-3.0-or-later
// Steps down a tree in SIMD lanes. Included once for each instruction set.
#if defined(ULBC_DETECTION_TREE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_TREE_INL_H
#undef ULBC_DETECTION_TREE_INL_H
#else
#define ULBC_DETECTION_TREE_INL_H
#endif

#include "detection/simd/lanes-inl.h"

#include <cfloat>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Calls step(level) from `first` down to 0. If `first` is a constant, so is each level.
template <class Step>
HWY_INLINE void for_levels_from(int first, Step step)
{
    for (int level = first; level >= 0; --level)
        step(level);
}

template <int First, class Step>
HWY_INLINE void for_levels_from(std::integral_constant<int, First> first, Step step)
{
    step(first);
    if constexpr (First > 0)
        for_levels_from(std::integral_constant<int, First - 1>(), step);
}

template <int Steps, class Level>
HWY_INLINE auto level_below(Level level)
{
    if constexpr (std::is_same_v<Level, int>)
        return level - Steps;
    else
        return std::integral_constant<int, Level::value - Steps>();
}

//! A branch in each lane: its metric, and its path in 32-bit words.
template <int Words>
struct branches {
    vec metric;
    word_vec words[Words];

    //! Braces would not do: on NEON, they leave a vector undefined.
    HWY_INLINE static branches root()
    {
        branches b;
        b.metric = Zero(d);
        for (word_vec& word : b.words)
            word = Zero(du);
        return b;
    }

    // No word is picked by a variable index, which would keep them all in memory.
    HWY_INLINE void add_index(int level, word_vec index)
    {
        const word_vec shifted = ShiftLeftSame(index, 4 * (level % 8));
        for (int w = 0; w < Words; ++w)
            words[w] = Or(words[w],
                          And(shifted, Set(du, Words == 1 || level / 8 == w ? ~0U : 0U)));
    }

    //! With the same indices added to every path, and these metrics.
    HWY_INLINE branches extended(path indices, vec metrics) const
    {
        branches b;
        b.metric = metrics;
        for (int w = 0; w < Words; ++w)
            b.words[w] =
                Or(words[w], Set(du, static_cast<std::uint32_t>(indices >> (32 * w))));
        return b;
    }

    //! Gives the amplitude that was chosen at a level.
    template <class Shape>
    HWY_INLINE auto amplitudes(const Shape& shape) const
    {
        return [&shape, low = words[0], high = words[Words - 1]](int level) HWY_ATTR {
            const auto index =
                And(ShiftRightSame(level < 8 ? low : high, 4 * (level & 7)), Set(du, 15));
            return Sub(ConvertTo(d, BitCast(di, index)), Set(d, shape.centre()));
        };
    }
};

//! What is left of y at `level` once the amplitudes above it are cancelled.
//! `entry` gives a row's value for each lane.
template <class Systems, class Shape, class Amplitude, class Entry>
HWY_INLINE vec target_at(
    const Systems& s, const Shape& shape, int level, Amplitude amplitude, Entry entry)
{
    vec target = entry(s.y(level));
    for (int above = shape.levels() / 2 - 1; above > level / 2; --above) {
        const vec real = entry(s.rows[s.r_row(level / 2, above)]);
        const vec imag = entry(s.rows[s.r_row(level / 2, above) + 1]);
        const vec x = amplitude(2 * above);
        const vec y = amplitude(2 * above + 1);
        target = Sub(target, level % 2 ? Add(Mul(real, y), Mul(imag, x))
                                       : Sub(Mul(real, x), Mul(imag, y)));
    }
    return target;
}

//! What a child of this amplitude adds to its parent's metric.
template <class Shape>
HWY_INLINE vec
child_cost(const Shape& shape, vec target, vec diagonal, vec ridge, vec value)
{
    const vec error = Sub(target, Mul(diagonal, value));
    if (!shape.ridged())
        return Mul(error, error);
    const vec refund = Sub(Set(d, shape.centre() * shape.centre()), Mul(value, value));
    return Add(Mul(ridge, refund), Mul(error, error));
}

//! Times a target, the amplitude at which child_cost() is least.
HWY_INLINE vec slicing_gain(vec diagonal, vec ridge)
{
    const vec square = Mul(diagonal, diagonal);
    return Div(diagonal,
               Max(Sub(square, ridge), Add(Mul(square, Set(d, 1e-7F)), Set(d, FLT_MIN))));
}

//! Takes each branch to its nearest child, which is found by slicing and so is one node.
template <int Words, class Shape>
HWY_INLINE void take_nearest_child(const Shape& shape,
                                   int level,
                                   vec target,
                                   vec gain,
                                   vec diagonal,
                                   vec ridge,
                                   branches<Words>& b)
{
    const auto size = static_cast<float>(shape.axis_size());
    // Adding 2^23 rounds, and leaves the whole number in the lowest bits.
    const vec place = Add(Mul(target, gain), Set(d, shape.centre()));
    const vec index = Add(Clamp(place, Zero(d), Set(d, size - 1)), Set(d, 0x1p23F));
    const vec value = Sub(Sub(index, Set(d, 0x1p23F)), Set(d, shape.centre()));
    b.metric = Add(b.metric, child_cost(shape, target, diagonal, ridge, value));
    b.add_index(level, And(BitCast(du, index), Set(du, 15)));
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
