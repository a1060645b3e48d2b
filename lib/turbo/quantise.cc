// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/quantise.h"

#include "common/dispatch.h"
#include "turbo/bcjr.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "turbo/quantise.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::bcjr::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<float, 16>;
constexpr tag d;
constexpr hn::RebindToUnsigned<tag> du;
constexpr int lanes = hn::MaxLanes(d);

using magnitudes = std::array<float, 64>;

//! Zeros do not count. Found to an eighth of an octave,
//! by bisection on the bits of a float.
float lower_quartile(const magnitudes& sample, int size)
{
    std::int32_t bits = 0;
    float value = 0;
    for (int bit = 30; bit >= 20; --bit) {
        const std::int32_t trial = bits | 1 << bit;
        float bound = 0;
        std::memcpy(&bound, &trial, sizeof bound);
        int above = 0;
        for (const float magnitude : sample)
            above += magnitude >= bound;
        bits = 4 * above >= 3 * size ? trial : bits;
    }
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

/*!
 * Max-log decoding does not depend on scale, so each packet is scaled to suit 8 bits: the
 * mean magnitude of a sample becomes 20. Values far above the weakest quarter (strong
 * streams, known bits) count only up to a cap, or they would round the rest to zero. The
 * cap's floor keeps a dead stream from setting the scale.
 */
float choose_gain(const float* llr, int count)
{
    magnitudes sample{};
    int stride = count / static_cast<int>(sample.size()) + 1;
    while (stride > 1 && (stride % 2 == 0 || stride % 3 == 0))
        ++stride; // stay out of step with x, z, z'
    int size = 0;
    for (int i = 0; i < count; i += stride)
        if (const float magnitude = std::abs(llr[i]);
            magnitude > 0 && std::isfinite(magnitude))
            sample[size++] = magnitude;
    if (size == 0)
        return 4;

    const double cap = std::max(8.0, 4.0 * lower_quartile(sample, size));
    double sum = 0;
    for (const float magnitude : sample)
        sum += std::min<double>(magnitude, cap);
    return static_cast<float>(std::min(20 * size / sum, 1e38));
}

//! Lanes hold consecutive LLRs. Adding 1.5 * 2^23 rounds to even on every target, which
//! NearestInt does not, and leaves the result in each lane's lowest byte.
HWY_INLINE auto rounded(const float* llr, float gain, hn::Mask<tag>& nans)
{
    const auto scaled = Mul(LoadU(d, llr), Set(d, gain));
    nans = Or(nans, IsNaN(scaled));
    const auto limited = Clamp(IfThenZeroElse(IsNaN(scaled), scaled),
                               Set(d, -channel_limit), Set(d, channel_limit));
    return And(BitCast(du, Add(limited, Set(d, 0x1.8p23F))), Set(du, 255));
}

template <int Packets>
HWY_INLINE bool quantise_sized(const float* llr, std::ptrdiff_t count, std::int8_t* out)
{
    float gains[Packets];
    for (int packet = 0; packet < Packets; ++packet)
        gains[packet] = choose_gain(llr + packet * count, static_cast<int>(count));
    auto nans = FirstN(d, 0);
    // The last vector overlaps the one before; a codeword is longer than any vector.
    for (std::ptrdiff_t i = 0; i < count; i += lanes) {
        const std::ptrdiff_t at = std::min(i, count - lanes);
        const auto of = [&](int packet) HWY_ATTR {
            return rounded(llr + packet * count + at, gains[packet], nans);
        };
        if constexpr (Packets == 1) {
            StoreU(U8FromU32(of(0)), hn::Rebind<std::uint8_t, tag>(),
                   reinterpret_cast<std::uint8_t*>(out + at));
        } else {
            static_assert(Packets == 16);
            const auto four = [&](int first) HWY_ATTR {
                return Or(Or(of(first), hn::ShiftLeft<8>(of(first + 1))),
                          Or(hn::ShiftLeft<16>(of(first + 2)),
                             hn::ShiftLeft<24>(of(first + 3))));
            };
            StoreInterleaved4(four(0), four(4), four(8), four(12), du,
                              reinterpret_cast<std::uint32_t*>(out + at * Packets));
        }
    }
    return AllFalse(d, nans);
}

bool quantise_all(const float* llr, int count, int packets, std::int8_t* out)
{
    return packets == 1 ? quantise_sized<1>(llr, count, out)
                        : quantise_sized<max_packets>(llr, count, out);
}

} // namespace gr::ulbc::bcjr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::bcjr {

HWY_EXPORT(quantise_all);

bool quantise(const float* llr, int count, int packets, std::int8_t* out)
{
    return ULBC_DISPATCH(quantise_all)(llr, count, packets, out);
}

} // namespace gr::ulbc::bcjr
#endif
