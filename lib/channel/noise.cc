// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/noise.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/noise.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::noise::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Lanes hold consecutive samples.
constexpr hn::CappedTag<float, block> d;
constexpr hn::RebindToUnsigned<decltype(d)> du;
constexpr hn::RebindToSigned<decltype(d)> di;
constexpr int lanes = hn::MaxLanes(d);
using words_vec = hn::Vec<decltype(du)>;

template <int... Rotations>
HWY_INLINE void mix(words_vec& a, words_vec& b)
{
    ((a = Add(a, b), b = Xor(hn::RotateRight<32 - Rotations>(b), a)), ...);
}

HWY_INLINE void
threefry(std::uint64_t key, std::uint64_t first, words_vec& a, words_vec& b)
{
    const auto low = static_cast<std::uint32_t>(key);
    const auto high = static_cast<std::uint32_t>(key >> 32);
    const std::uint32_t keys[] = {low, high, low ^ high ^ 0x1BD11BDA};
    const words_vec start = Set(du, static_cast<std::uint32_t>(first));
    a = Add(start, Iota(du, 0));
    const words_vec carry = hn::ShiftRight<31>(AndNot(a, start));
    b = Add(carry, Set(du, static_cast<std::uint32_t>(first >> 32) + high));
    a = Add(a, Set(du, low));
#pragma GCC unroll 5
    for (std::uint32_t group = 1; group <= 5; ++group) {
        group % 2 ? mix<13, 15, 26, 6>(a, b) : mix<17, 29, 16, 24>(a, b);
        a = Add(a, Set(du, keys[group % 3]));
        b = Add(b, Set(du, keys[(group + 1) % 3] + group));
    }
}

//! Taylor's series of cos(x) for Power 0, and of sin(x) / x for 1. Up to a quarter turn
//! they are good to 5e-7, at a third of the cost of Highway's functions.
template <int Power>
HWY_INLINE hn::Vec<decltype(d)> series(hn::Vec<decltype(d)> square)
{
    constexpr auto coefficient = [] {
        float value = 1;
        for (int i = 2; i <= Power; ++i)
            value /= static_cast<float>(i);
        return Power % 4 < 2 ? value : -value;
    }();
    if constexpr (Power >= 10)
        return Set(d, coefficient);
    else
        return MulAdd(series<Power + 2>(square), square, Set(d, coefficient));
}

// The generator is one long chain, so it has a loop of its own, whose rounds overlap.
void add_noise(const float* real,
               const float* imag,
               int count,
               std::uint64_t key,
               std::uint64_t first,
               float level,
               cfloat* out)
{
    auto* parts = reinterpret_cast<float*>(out);
    for (int i = 0; level > 0 && i < count; i += lanes) {
        words_vec a;
        words_vec b;
        threefry(key, first + i, a, b);
        const auto uniform = MulAdd(ConvertTo(d, BitCast(di, hn::ShiftRight<1>(a))),
                                    Set(d, 0x1p-31F), Set(d, 0x1p-32F));
        StoreU(uniform, d, parts + 2 * i);
        StoreU(BitCast(d, b), d, parts + 2 * i + lanes);
    }
    for (int i = 0; i < count; i += lanes) {
        auto x = LoadU(d, real + i);
        auto y = LoadU(d, imag + i);
        if (level > 0) {
            const auto power = Abs(hn::Log(d, LoadU(d, parts + 2 * i)));
            // The top bit picks a half of the circle, and the others an angle in it.
            const auto turn = BitCast(di, LoadU(d, parts + 2 * i + lanes));
            const auto angle =
                Mul(ConvertTo(d, hn::ShiftLeft<1>(turn)), Set(d, M_PI * 0x1p-32));
            const auto radius =
                CopySign(Mul(Sqrt(power), Set(d, level)), BitCast(d, turn));
            const auto square = Mul(angle, angle);
            x = MulAdd(radius, series<0>(square), x);
            y = MulAdd(Mul(radius, angle), series<1>(square), y);
        }
        StoreInterleaved2(x, y, d, parts + 2 * i);
    }
}

std::array<std::uint32_t, 2> words_of(std::uint64_t key, std::uint64_t sample)
{
    words_vec a;
    words_vec b;
    threefry(key, sample, a, b);
    return {GetLane(a), GetLane(b)};
}

} // namespace gr::ulbc::noise::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::noise {

HWY_EXPORT(add_noise);
HWY_EXPORT(words_of);

void add(const float* real,
         const float* imag,
         int count,
         std::uint64_t key,
         std::uint64_t first,
         float level,
         cfloat* out)
{
    ULBC_DISPATCH(add_noise)(real, imag, count, key, first, level, out);
}

std::array<std::uint32_t, 2> words(std::uint64_t key, std::uint64_t sample)
{
    return ULBC_DISPATCH(words_of)(key, sample);
}

} // namespace gr::ulbc::noise
#endif
