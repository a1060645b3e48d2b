// SPDX-License-Identifier: GPL-3.0-or-later
// Max-log LLRs of one QAM axis. Included once for each instruction set.
#if defined(ULBC_QAM_DEMAP_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_QAM_DEMAP_INL_H
#undef ULBC_QAM_DEMAP_INL_H
#else
#define ULBC_QAM_DEMAP_INL_H
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

/*!
 * Each lane holds one axis of a symbol, in units of the amplitudes' spacing, and the
 * inverse of the symbol's noise variance in the same units.
 * Bit b goes to llr[b * stride].
 *
 * Each bit is the sign of a value t, and the next bit's t is this one folded about zero.
 * The nearest amplitude of the same sign is rank + 1/2, and of the other sign -1/2.
 */
template <class V>
HWY_INLINE void
demap_axis(V t, V precision, int axis_bits, float clip, V* llr, int stride)
{
    const hwy::HWY_NAMESPACE::DFromV<V> d;
    t = Clamp(t, Set(d, -1e9F), Set(d, 1e9F));
    for (int bit = 0; bit + 1 < axis_bits; ++bit) {
        const auto amplitudes = static_cast<float>(1 << (axis_bits - 1 - bit));
        const V magnitude = Abs(t);
        const V rank = Min(Floor(magnitude), Set(d, amplitudes - 1));
        const V gap = Mul(Add(rank, Set(d, 1)), Sub(Add(magnitude, magnitude), rank));
        llr[bit * stride] = CopySign(Min(Mul(gap, precision), Set(d, clip)), Neg(t));
        t = Sub(Set(d, amplitudes / 2), magnitude);
    }
    llr[(axis_bits - 1) * stride] =
        Clamp(Mul(t, Mul(precision, Set(d, -2))), Set(d, -clip), Set(d, clip));
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
