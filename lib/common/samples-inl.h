// SPDX-License-Identifier: GPL-3.0-or-later
// Complex samples in SIMD lanes. Included once for each instruction set.
#if defined(ULBC_COMMON_SAMPLES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_COMMON_SAMPLES_INL_H
#undef ULBC_COMMON_SAMPLES_INL_H
#else
#define ULBC_COMMON_SAMPLES_INL_H
#endif

#include <gnuradio/ulbc/api.h>

#include <hwy/highway.h>

// Lanes hold consecutive samples, real and imaginary parts in turn. A target without
// vectors takes the plain loop that ends each kernel.
HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

#if ULBC_HAS_VECTORS
constexpr hwy::HWY_NAMESPACE::CappedTag<float, 16> d;
using vec = hwy::HWY_NAMESPACE::Vec<decltype(d)>;
//! The samples in a vector.
constexpr int width = hwy::HWY_NAMESPACE::MaxLanes(d) / 2;

HWY_INLINE vec load(const cfloat* samples)
{
    return LoadU(d, reinterpret_cast<const float*>(samples));
}

HWY_INLINE void store(vec samples, cfloat* to)
{
    StoreU(samples, d, reinterpret_cast<float*>(to));
}

HWY_INLINE vec in_every_place(cfloat sample)
{
    return OddEven(Set(d, sample.imag()), Set(d, sample.real()));
}

//! A real value for each sample, in both of its lanes.
HWY_INLINE vec load_real(const float* values)
{
    const hwy::HWY_NAMESPACE::Repartition<std::uint64_t, decltype(d)> pairs;
    const hwy::HWY_NAMESPACE::Rebind<std::uint32_t, decltype(pairs)> singles;
    const auto each = LoadU(singles, reinterpret_cast<const std::uint32_t*>(values));
    return DupEven(BitCast(d, PromoteTo(pairs, each)));
}

//! x w, or x conj(w). It is not fused, and so is the same on every instruction set.
template <bool Conjugate = false>
HWY_INLINE vec product(vec x, vec w)
{
    const vec sign =
        Conjugate ? OddEven(Set(d, -0.0F), Zero(d)) : OddEven(Zero(d), Set(d, -0.0F));
    return Add(Mul(x, DupEven(w)), Xor(Mul(Reverse2(d, x), DupOdd(w)), sign));
}

template <class V>
HWY_INLINE cfloat sum_of_samples(V samples)
{
    const hwy::HWY_NAMESPACE::Half<hwy::HWY_NAMESPACE::DFromV<V>> half;
    const auto sums = Add(LowerHalf(half, samples), UpperHalf(half, samples));
    if constexpr (hwy::HWY_NAMESPACE::MaxLanes(half) > 2) {
        return sum_of_samples(sums);
    } else {
        float parts[2];
        StoreU(sums, half, parts);
        return {parts[0], parts[1]};
    }
}

HWY_INLINE float sum_of_lanes(vec values)
{
    const cfloat sums = sum_of_samples(values);
    return sums.real() + sums.imag();
}

//! Sums x conj(y).
class correlator
{
public:
    HWY_INLINE correlator() : d_straight(Zero(d)), d_crossed(Zero(d)) {}

    HWY_INLINE void add(vec x, vec y)
    {
        d_straight = MulAdd(x, y, d_straight);
        d_crossed = MulAdd(x, Reverse2(d, y), d_crossed);
    }

    HWY_INLINE cfloat sum() const
    {
        const cfloat crossed = sum_of_samples(d_crossed);
        return {sum_of_lanes(d_straight), crossed.imag() - crossed.real()};
    }

private:
    vec d_straight, d_crossed;
};
#endif

//! x w, for those plain loops. GCC 12.2 vectorises a plain product there, and fuses it in
//! spite of -ffp-contract=off, so that the arrays' addresses decide how it is rounded.
HWY_INLINE cfloat unfused_product(cfloat x, cfloat w)
{
#if ULBC_HAS_VECTORS
    cfloat copies[width];
    store(product(in_every_place(x), in_every_place(w)), copies);
    return copies[0];
#else
    return x * w;
#endif
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
