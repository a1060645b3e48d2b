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

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<float, max_lanes>;
using vec = hn::Vec<tag>;
using word_vec = hn::Vec<hn::RebindToUnsigned<tag>>;
constexpr tag d;
constexpr hn::RebindToSigned<tag> di;
constexpr hn::RebindToUnsigned<tag> du;
constexpr int lanes = hn::MaxLanes(d);

//! GCC would copy this in 128-bit pieces, and the next load would have to wait for them.
struct complex_vec {
    vec real, imag;

    complex_vec() = default;
    HWY_INLINE complex_vec(vec real, vec imag) : real(real), imag(imag) {}
    HWY_INLINE complex_vec(const complex_vec& z) : real(z.real), imag(z.imag) {}
    HWY_INLINE complex_vec& operator=(const complex_vec& z)
    {
        real = z.real;
        imag = z.imag;
        return *this;
    }
};

HWY_INLINE complex_vec scaled(const complex_vec& a, vec factor)
{
    return {Mul(a.real, factor), Mul(a.imag, factor)};
}

HWY_INLINE void swap_where(hn::Mask<tag> chosen, vec& a, vec& b)
{
    const vec old_a = a;
    a = IfThenElse(chosen, b, a);
    b = IfThenElse(chosen, old_a, b);
}

HWY_INLINE void swap_where(hn::Mask<tag> chosen, complex_vec& a, complex_vec& b)
{
    swap_where(chosen, a.real, b.real);
    swap_where(chosen, a.imag, b.imag);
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

    HWY_INLINE static vec energy(const complex_vec* values, int count)
    {
        vec real = Mul(values[0].real, values[0].real);
        vec imag = Mul(values[0].imag, values[0].imag);
        for (int i = 1; i < count; ++i) {
            real = plus(real, values[i].real, values[i].real);
            imag = plus(imag, values[i].imag, values[i].imag);
        }
        return Add(real, imag);
    }

    //! The sum of conj(a) b.
    HWY_INLINE static complex_vec
    inner_product(const complex_vec* a, const complex_vec* b, int count)
    {
        // Real and imaginary parts of `a` have sums of their own, which are half as long.
        complex_vec by_real = scaled(b[0], a[0].real);
        complex_vec by_imag = scaled(b[0], a[0].imag);
        for (int i = 1; i < count; ++i) {
            by_real = {plus(by_real.real, b[i].real, a[i].real),
                       plus(by_real.imag, b[i].imag, a[i].real)};
            by_imag = {plus(by_imag.real, b[i].real, a[i].imag),
                       plus(by_imag.imag, b[i].imag, a[i].imag)};
        }
        return {Add(by_real.real, by_imag.imag), Sub(by_real.imag, by_imag.real)};
    }

    //! from - conj(a) b
    HWY_INLINE static complex_vec less_conjugate_product(const complex_vec& from,
                                                         const complex_vec& a,
                                                         const complex_vec& b)
    {
        return {minus(minus(from.real, a.real, b.real), a.imag, b.imag),
                plus(minus(from.imag, a.real, b.imag), a.imag, b.real)};
    }

    //! from - a b
    HWY_INLINE static complex_vec
    less_product(const complex_vec& from, const complex_vec& a, const complex_vec& b)
    {
        return {plus(minus(from.real, a.real, b.real), a.imag, b.imag),
                minus(minus(from.imag, a.real, b.imag), a.imag, b.real)};
    }
};

#if ULBC_HAS_VECTORS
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

//! Puts `size` floats of each of `count` rows into the lanes, and calls take(i, vector)
//! for each. Spare lanes repeat the last row.
template <class Take>
HWY_INLINE void
to_lanes(const float* from, std::size_t stride, int size, int count, Take take)
{
    const float* rows[lanes];
    for (int lane = 0; lane < lanes; ++lane)
        rows[lane] = from + std::min(lane, count - 1) * stride;
    int done = 0;
#if ULBC_HAS_VECTORS
    HWY_UNROLL(8)
    for (; done + 4 <= size; done += 4) {
        const vec fours[] = {load_fours(d, rows, 0, done), load_fours(d, rows, 1, done),
                             load_fours(d, rows, 2, done), load_fours(d, rows, 3, done)};
        vec values[4];
        transpose_fours(fours, values);
        for (int i = 0; i < 4; ++i)
            take(done + i, values[i]);
    }
#endif
    for (; done < size; ++done) {
        HWY_ALIGN float values[lanes];
        for (int lane = 0; lane < lanes; ++lane)
            values[lane] = rows[lane][done];
        take(done, Load(d, values));
    }
}

//! Writes `count` lanes, at most, as rows of `size` floats.
HWY_INLINE void from_lanes(const vec* from, int size, int count, float* to)
{
    int done = 0;
#if ULBC_HAS_VECTORS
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

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
