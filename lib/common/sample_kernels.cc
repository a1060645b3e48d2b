// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/sample_kernels.h"

#include "common/combine.h"
#include "common/dispatch.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/sample_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

// Lanes hold consecutive samples, real and imaginary parts in turn. The plain loop that
// ends each kernel takes what is left over, and everything on a target without vectors.
#if ULBC_HAS_VECTORS
constexpr hwy::HWY_NAMESPACE::CappedTag<float, 16> d;
constexpr int width = hwy::HWY_NAMESPACE::MaxLanes(d) / 2;

HWY_INLINE auto load(const cfloat* samples)
{
    return LoadU(d, reinterpret_cast<const float*>(samples));
}
#endif

void multiply_samples(
    const cfloat* samples, cfloat offset, const cfloat* weights, int count, cfloat* out)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    const auto offsets = OddEven(Set(d, offset.imag()), Set(d, offset.real()));
    const auto real_sign = OddEven(Zero(d), Set(d, -0.0F));
    for (; i + width <= count; i += width) {
        const auto x = Sub(load(samples + i), offsets);
        const auto w = load(weights + i);
        const auto crossed = Xor(Mul(Reverse2(d, x), DupOdd(w)), real_sign);
        StoreU(Add(Mul(x, DupEven(w)), crossed), d, reinterpret_cast<float*>(out + i));
    }
#endif
    for (; i < count; ++i)
        out[i] = (samples[i] - offset) * weights[i];
}

void weigh_samples(const cfloat* samples, const float* weights, int count, cfloat* out)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    const hwy::HWY_NAMESPACE::Repartition<std::uint64_t, decltype(d)> pairs;
    const hwy::HWY_NAMESPACE::Rebind<std::uint32_t, decltype(pairs)> singles;
    for (; i + width <= count; i += width) {
        const auto each =
            LoadU(singles, reinterpret_cast<const std::uint32_t*>(weights + i));
        StoreU(Mul(load(samples + i), DupEven(BitCast(d, PromoteTo(pairs, each)))), d,
               reinterpret_cast<float*>(out + i));
    }
#endif
    for (; i < count; ++i)
        out[i] = samples[i] * weights[i];
}

void add_sample_powers(const cfloat* samples, float weight, int count, float* powers)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    for (; i + 2 * width <= count; i += 2 * width) {
        const auto low = Mul(load(samples + i), load(samples + i));
        const auto high = Mul(load(samples + i + width), load(samples + i + width));
        const auto power = Add(ConcatEven(d, high, low), ConcatOdd(d, high, low));
        StoreU(Add(LoadU(d, powers + i), Mul(power, Set(d, weight))), d, powers + i);
    }
#endif
    for (; i < count; ++i)
        powers[i] += std::norm(samples[i]) * weight;
}

lag_sums sum_samples(const cfloat* samples, int count, int lag)
{
    lag_sums sums{};
    int i = 0;
#if ULBC_HAS_VECTORS
    auto sum = Zero(d);
    auto energy = Zero(d);
    auto straight = Zero(d);
    auto crossed = Zero(d);
    for (; i + width <= count; i += width) {
        const auto x = load(samples + i);
        const auto earlier = load(samples + i - lag);
        sum = Add(sum, x);
        energy = Add(energy, Mul(x, x));
        straight = Add(straight, Mul(x, earlier));
        crossed = Add(crossed, Mul(x, Reverse2(d, earlier)));
    }
    const auto total = [](auto v) HWY_ATTR { return GetLane(SumOfLanes(d, v)); };
    sums = {{total(OddEven(Zero(d), sum)), total(OddEven(sum, Zero(d)))},
            total(energy),
            {total(straight), total(OddEven(crossed, Neg(crossed)))}};
#endif
    for (; i < count; ++i) {
        sums.sum += samples[i];
        sums.energy += std::norm(samples[i]);
        sums.correlation += samples[i] * std::conj(samples[i - lag]);
    }
    return sums;
}

sample_powers sum_powers(const cfloat* samples, int count)
{
    sample_powers powers{};
    int i = 0;
#if ULBC_HAS_VECTORS
    auto sum = Zero(d);
    auto peak = Zero(d);
    for (; i + width <= count; i += width) {
        const auto squares = Mul(load(samples + i), load(samples + i));
        sum = Add(sum, squares);
        peak = Max(peak, Add(squares, Reverse2(d, squares)));
    }
    powers = {GetLane(SumOfLanes(d, sum)), GetLane(MaxOfLanes(d, peak))};
#endif
    for (; i < count; ++i)
        powers = {powers.sum + std::norm(samples[i]),
                  std::max(powers.peak, std::norm(samples[i]))};
    return powers;
}

int clip_samples(cfloat* samples, int count)
{
    auto* values = reinterpret_cast<float*>(samples);
    int clipped = 0;
    int i = 0;
#if ULBC_HAS_VECTORS
    for (; i + 2 * width <= 2 * count; i += 2 * width) {
        const auto x = LoadU(d, values + i);
        if (const auto over = Gt(Abs(x), Set(d, 1)); HWY_UNLIKELY(!AllFalse(d, over))) {
            clipped += static_cast<int>(CountTrue(d, over));
            StoreU(Clamp(x, Set(d, -1), Set(d, 1)), d, values + i);
        }
    }
#endif
    for (; i < 2 * count; ++i) {
        clipped += std::abs(values[i]) > 1;
        values[i] = std::clamp(values[i], -1.0F, 1.0F);
    }
    return clipped;
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(multiply_samples);
HWY_EXPORT(weigh_samples);
HWY_EXPORT(add_sample_powers);
HWY_EXPORT(sum_samples);
HWY_EXPORT(sum_powers);
HWY_EXPORT(clip_samples);

void multiply(
    const cfloat* samples, cfloat offset, const cfloat* weights, int count, cfloat* out)
{
    ULBC_DISPATCH(multiply_samples)(samples, offset, weights, count, out);
}

void weigh(const cfloat* samples, const float* weights, int count, cfloat* out)
{
    ULBC_DISPATCH(weigh_samples)(samples, weights, count, out);
}

void add_powers(const cfloat* samples, float weight, int count, float* powers)
{
    ULBC_DISPATCH(add_sample_powers)(samples, weight, count, powers);
}

//! Doubles what there is with each step, so that rounding errors do not build up.
void fill_phase_ramp(std::complex<double> first, double step, int count, cfloat* out)
{
    out[0] = cfloat(first);
    for (int done = 1; done < count; done *= 2) {
        const cfloat turn(std::polar(1.0, step * done));
        combine(&turn, out, 1, std::min(done, count - done), out + done);
    }
}

lag_sums sum_with_lag(const cfloat* samples, int count, int lag)
{
    return ULBC_DISPATCH(sum_samples)(samples, count, lag);
}

sample_powers measure_powers(const cfloat* samples, int count)
{
    return ULBC_DISPATCH(sum_powers)(samples, count);
}

int clip(cfloat* samples, int count)
{
    return ULBC_DISPATCH(clip_samples)(samples, count);
}

} // namespace gr::ulbc
#endif
