// SPDX-License-Identifier: GPL-3.0-or-later
// Moves vectors into and out of SIMD lanes. Included once for each instruction set.
#if defined(ULBC_DETECTION_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_LANES_INL_H
#undef ULBC_DETECTION_LANES_INL_H
#else
#define ULBC_DETECTION_LANES_INL_H
#endif

#include "detection/tile.h"

#include <hwy/highway.h>

#include <cfloat>
#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<float, tile_size>;
using vec = hn::Vec<tag>;
constexpr tag d;
constexpr hn::RebindToSigned<tag> di;
constexpr hn::RebindToUnsigned<tag> du;
constexpr int lanes = hn::MaxLanes(d);

struct complex_vec {
    vec real, imag;
};

HWY_INLINE complex_vec scaled(const complex_vec& a, vec factor)
{
    return {Mul(a.real, factor), Mul(a.imag, factor)};
}

//! Fused products are faster, but round differently on instruction sets that lack them.
template <bool Fused>
struct complex_arithmetic {
    HWY_INLINE static vec plus(vec sum, vec a, vec b)
    {
        return Fused ? MulAdd(a, b, sum) : Add(sum, Mul(a, b));
    }
    HWY_INLINE static vec minus(vec sum, vec a, vec b)
    {
        return Fused ? NegMulAdd(a, b, sum) : Sub(sum, Mul(a, b));
    }

    HWY_INLINE static vec norm(const complex_vec& a)
    {
        return plus(Mul(a.real, a.real), a.imag, a.imag);
    }

    //! sum + conj(a) b
    HWY_INLINE static complex_vec
    add_product(const complex_vec& sum, const complex_vec& a, const complex_vec& b)
    {
        return {Add(sum.real, plus(Mul(a.real, b.real), a.imag, b.imag)),
                Add(sum.imag, minus(Mul(a.real, b.imag), a.imag, b.real))};
    }

    //! from - a b
    HWY_INLINE static complex_vec
    less_product(const complex_vec& from, const complex_vec& a, const complex_vec& b)
    {
        return {plus(minus(from.real, a.real, b.real), a.imag, b.imag),
                minus(minus(from.imag, a.real, b.imag), a.imag, b.real)};
    }
};

#if HWY_TARGET != HWY_SCALAR
//! Four floats from each of the rows `first`, `first` + 4, ... in one vector.
template <class Tag>
HWY_INLINE hn::Vec<Tag> load_fours(Tag t, const float* const* rows, int first, int offset)
{
    if constexpr (hn::MaxLanes(Tag()) == 4) {
        return LoadU(t, rows[first] + offset);
    } else {
        const hn::Half<Tag> half;
        return Combine(t, load_fours(half, rows, first + hn::MaxLanes(half), offset),
                       load_fours(half, rows, first, offset));
    }
}

template <class Tag>
HWY_INLINE void store_fours(Tag t, hn::Vec<Tag> fours, float* to, std::size_t stride)
{
    if constexpr (hn::MaxLanes(Tag()) == 4) {
        StoreU(fours, t, to);
    } else {
        const hn::Half<Tag> half;
        store_fours(half, LowerHalf(half, fours), to, stride);
        store_fours(half, UpperHalf(half, fours), to + hn::MaxLanes(half) * stride,
                    stride);
    }
}

//! Transposes the 4 x 4 floats in each 128-bit block.
HWY_INLINE void transpose_fours(const vec* in, vec* out)
{
    const vec a = InterleaveLower(d, in[0], in[2]);
    const vec b = InterleaveLower(d, in[1], in[3]);
    const vec c = InterleaveUpper(d, in[0], in[2]);
    const vec e = InterleaveUpper(d, in[1], in[3]);
    out[0] = InterleaveLower(d, a, b);
    out[1] = InterleaveUpper(d, a, b);
    out[2] = InterleaveLower(d, c, e);
    out[3] = InterleaveUpper(d, c, e);
}
#endif

//! Puts `size` floats of each of `count` rows into the lanes.
//! Spare lanes repeat the last row.
HWY_INLINE void
to_lanes(const float* from, std::size_t stride, int size, int count, vec* to)
{
    const float* rows[lanes];
    for (int lane = 0; lane < lanes; ++lane) {
        rows[lane] = from;
        from += lane + 1 < count ? stride : 0;
    }
    int done = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; done + 4 <= size; done += 4) {
        const vec fours[] = {load_fours(d, rows, 0, done), load_fours(d, rows, 1, done),
                             load_fours(d, rows, 2, done), load_fours(d, rows, 3, done)};
        transpose_fours(fours, to + done);
    }
#endif
    for (; done < size; ++done) {
        HWY_ALIGN float values[lanes];
        for (int lane = 0; lane < lanes; ++lane)
            values[lane] = rows[lane][done];
        to[done] = Load(d, values);
    }
}

//! Writes `count` lanes, at most, as rows of `size` floats.
HWY_INLINE void from_lanes(const vec* from, int size, int count, float* to)
{
    int done = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; count >= lanes && done + 4 <= size; done += 4) {
        vec fours[4];
        transpose_fours(from + done, fours);
        for (int i = 0; i < 4; ++i)
            store_fours(d, fours[i], to + i * size + done, size);
    }
#endif
    for (; done < size; ++done) {
        HWY_ALIGN float values[lanes];
        Store(from[done], d, values);
        for (int lane = 0; lane < std::min(count, lanes); ++lane)
            to[lane * size + done] = values[lane];
    }
}

/*!
 * One vector a lane, scaled by a power of two so that the largest entry of its h is
 * between one and two; h is then multiplied by `h_factor`. Erased vectors are zeros.
 */
template <int MostTx, int MostRx>
struct scaled_lanes {
    static constexpr float least_noise = 1e-12F;
    static constexpr float most_noise = 1e12F;
    static constexpr float least_ridge = 1e-10F;
    static constexpr float largest_r = 1e6F;

    vec h[2 * MostRx * MostTx]; //!< row by row, real and imaginary parts in turn
    vec r[2 * MostRx];
    vec noise;
    hn::Mask<tag> erased;

    HWY_INLINE scaled_lanes(int tx,
                            int rx,
                            float h_factor,
                            const detector_input& input,
                            std::size_t first,
                            int count)
    {
        const int h_size = 2 * rx * tx;
        const std::size_t h_stride = input.shared_h ? 0 : h_size;
        to_lanes(reinterpret_cast<const float*>(input.h) + first * h_stride, h_stride,
                 h_size, count, h);
        to_lanes(reinterpret_cast<const float*>(input.r + first * rx), 2 * rx, 2 * rx,
                 count, r);
        if (!input.noise_variance || input.shared_noise)
            noise = Set(d, input.noise_variance ? *input.noise_variance : 0);
        else if (count >= lanes)
            noise = LoadU(d, input.noise_variance + first);
        else
            to_lanes(input.noise_variance + first, 1, 1, count, &noise);

        // As integers, magnitudes keep their order, with infinity and NaN on top.
        auto h_top = Zero(di);
        auto other_top = BitCast(di, Abs(noise));
        for (int i = 0; i < h_size; i += 2)
            h_top = Max(h_top, Max(BitCast(di, Abs(h[i])), BitCast(di, Abs(h[i + 1]))));
        for (int i = 0; i < 2 * rx; ++i)
            other_top = Max(other_top, BitCast(di, Abs(r[i])));
        erased =
            Or(RebindMask(d, Gt(Max(h_top, other_top), BitCast(di, Set(d, FLT_MAX)))),
               Lt(noise, Zero(d)));

        const auto top = BitCast(di, Clamp(IfThenZeroElse(erased, BitCast(d, h_top)),
                                           Set(d, 1e-37F), Set(d, 1e37F)));
        const vec scale =
            BitCast(d, Sub(Set(di, 254 << 23), And(top, Set(di, 255 << 23))));
        const vec h_scale = Mul(scale, Set(d, h_factor));
        for (int i = 0; i < h_size; ++i)
            h[i] = IfThenZeroElse(erased, Mul(h[i], h_scale));
        for (int i = 0; i < 2 * rx; ++i)
            r[i] = Clamp(IfThenZeroElse(erased, Mul(r[i], scale)), Set(d, -largest_r),
                         Set(d, largest_r));
        noise = Clamp(IfThenZeroElse(erased, Mul(Mul(noise, scale), scale)),
                      Set(d, least_noise), Set(d, most_noise));
    }

    //! Row i of column j of [H r].
    HWY_INLINE complex_vec entry(int i, int j, int tx) const
    {
        const vec* at = j < tx ? h + 2 * (i * tx + j) : r + 2 * i;
        return {at[0], at[1]};
    }

    HWY_INLINE vec mmse_ridge(float h_factor) const
    {
        return Max(Mul(noise, Set(d, h_factor * h_factor)), Set(d, least_ridge));
    }
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
