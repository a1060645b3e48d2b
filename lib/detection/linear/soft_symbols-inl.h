// SPDX-License-Identifier: GPL-3.0-or-later
// Moments of QAM symbols. Included once for each instruction set.
#if defined(ULBC_DETECTION_SOFT_SYMBOLS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_SOFT_SYMBOLS_INL_H
#undef ULBC_DETECTION_SOFT_SYMBOLS_INL_H
#else
#define ULBC_DETECTION_SOFT_SYMBOLS_INL_H
#endif

#include "detection/simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

// Each lane holds another vector's axis, in units of the amplitudes' spacing. The axis's
// LLRs are llr[0], llr[2], ..., as a symbol's bits alternate between its two axes.

//! The LLRs of `count` vectors, as usable_prior() has them.
HWY_INLINE void load_llrs(const float* from, int bits, int count, vec* to)
{
    to_lanes(from, bits, bits, count, [&](int i, vec llr) HWY_ATTR {
        to[i] = Clamp(IfThenZeroElse(IsNaN(llr), llr), Set(d, -largest_llr),
                      Set(d, largest_llr));
    });
}

//! exp(x) for x <= 0, to 1e-5, and never below exp(-60). Highway's is slower by digits
//! that probabilities do not need.
HWY_INLINE vec exp_of_negative(vec x)
{
    const vec octaves = Mul(Max(x, Set(d, -60)), Set(d, 1.44269504F));
    const vec rounded =
        Add(octaves, Set(d, 0x1.8p23F)); // the whole number is in the low bits
    const vec f = Sub(octaves, Sub(rounded, Set(d, 0x1.8p23F)));
    vec power = Set(d, 0.0096663F);
    for (const float coefficient : {0.0559220F, 0.2402235F, 0.6931210F, 1.0F})
        power = MulAdd(power, f, Set(d, coefficient));
    return BitCast(d, Add(BitCast(di, power), hn::ShiftLeft<23>(BitCast(di, rounded))));
}

struct moments {
    vec mean, variance;
};

//! A complex Gaussian belief about a stream's symbol.
struct belief {
    complex_vec mean;
    vec variance;

    // An implicit assignment would lack the instruction set's attribute.
    HWY_INLINE void set(const complex_vec& new_mean, vec new_variance)
    {
        mean = new_mean;
        variance = new_variance;
    }

    HWY_INLINE void join(const moments& real, const moments& imag)
    {
        set({real.mean, imag.mean}, Add(real.variance, imag.variance));
    }
};

/*!
 * From independent bits. With c = 1 - 2 bit, TS 36.211's amplitude is c0 (4 - c1 (2 -
 * c2)) / 2 and the like, so the moments follow from the innermost bracket outwards.
 *
 * \param soft_bit gives a bit's moments of c
 */
template <class SoftBit>
HWY_INLINE moments moments_of_soft_bits(int axis_bits, SoftBit soft_bit)
{
    vec mean = Set(d, 0.5F);
    vec variance = Zero(d);
    for (int bit = axis_bits - 1; bit >= 0; --bit) {
        const moments c = soft_bit(bit);
        variance = MulAdd(Mul(mean, mean), c.variance, variance);
        mean = Mul(mean, c.mean);
        if (bit > 0)
            mean = Sub(Set(d, static_cast<float>(1 << (axis_bits - 1 - bit))), mean);
    }
    return {mean, variance};
}

HWY_INLINE moments moments_of_bits(const vec* llr, int axis_bits)
{
    return moments_of_soft_bits(axis_bits, [llr](int bit) HWY_ATTR {
        const vec odds = exp_of_negative(Neg(Abs(llr[2 * bit])));
        const vec share = Div(Set(d, 1), Add(odds, Set(d, 1)));
        return moments{CopySign(Mul(Sub(Set(d, 1), odds), share), Neg(llr[2 * bit])),
                       Mul(Mul(odds, Set(d, 4)), Mul(share, share))};
    });
}

//! The amplitude that the LLRs' signs choose.
HWY_INLINE vec amplitude_of_signs(const vec* llr, int axis_bits)
{
    vec value = Set(d, 0.5F);
    for (int bit = axis_bits - 1; bit >= 0; --bit) {
        value = CopySignToAbs(value, Neg(llr[2 * bit]));
        if (bit > 0)
            value = Sub(Set(d, static_cast<float>(1 << (axis_bits - 1 - bit))), value);
    }
    return value;
}

//! The log of each amplitude's a priori probability, but for a constant.
HWY_INLINE void log_priors(const vec* llr, int axis_bits, vec* out)
{
    const int size = 1 << axis_bits;
    for (int index = 0; index < size; ++index) {
        const int label = index ^ (index >> 1) ^ (size - 1);
        out[index] = Zero(d);
        for (int bit = 0; bit < axis_bits; ++bit)
            out[index] = Add(
                out[index],
                Min(label >> (axis_bits - 1 - bit) & 1 ? llr[2 * bit] : Neg(llr[2 * bit]),
                    Zero(d)));
    }
}

//! From the priors and a Gaussian observation, whose complex variance is 1 / precision.
HWY_INLINE moments moments_of_observation(vec observed,
                                          vec precision,
                                          const vec* log_prior,
                                          int axis_bits)
{
    const int size = 1 << axis_bits;
    const auto amplitude = [size](int index) HWY_ATTR {
        return Set(d, static_cast<float>(2 * index + 1 - size) / 2);
    };
    vec weights[max_axis_size];
    vec top = Neg(Inf(d));
    for (int index = 0; index < size; ++index) {
        const vec error = Sub(observed, amplitude(index));
        weights[index] = NegMulAdd(Mul(error, error), precision, log_prior[index]);
        top = Max(top, weights[index]);
    }
    vec sum = Zero(d);
    vec first = Zero(d);
    for (int index = 0; index < size; ++index) {
        weights[index] = exp_of_negative(Sub(weights[index], top));
        sum = Add(sum, weights[index]);
        first = MulAdd(weights[index], amplitude(index), first);
    }
    const vec share = Div(Set(d, 1), sum);
    const vec mean = Mul(first, share);
    vec second = Zero(d);
    for (int index = 0; index < size; ++index) {
        const vec error = Sub(amplitude(index), mean);
        second = MulAdd(Mul(error, error), weights[index], second);
    }
    return {mean, Mul(second, share)};
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
