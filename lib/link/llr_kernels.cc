// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/llr_kernels.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/llr_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Lanes hold consecutive bits. What is left over goes through one lane.

template <class Tag>
HWY_INLINE auto sign_bits(Tag d, const std::uint8_t* scrambler)
{
    const auto bits = PromoteTo(hn::RebindToSigned<Tag>(),
                                LoadU(hn::Rebind<std::uint8_t, Tag>(), scrambler));
    return BitCast(d, hn::ShiftLeft<31>(bits));
}

void flip_signs(const float* llr, const std::uint8_t* scrambler, int count, float* out)
{
    int i = 0;
    const auto flip = [&](auto d) HWY_ATTR {
        for (const int lanes = hn::MaxLanes(d); i + lanes <= count; i += lanes)
            StoreU(Xor(LoadU(d, llr + i), sign_bits(d, scrambler + i)), d, out + i);
    };
    flip(hn::CappedTag<float, 16>());
    flip(hn::CappedTag<float, 1>());
}

//! Uncertainties are summed as integers, so that the sum
//! does not depend on the number of lanes.
template <class Tag>
HWY_INLINE int feed_lanes(Tag d,
                          int& i,
                          const float* detected,
                          const std::uint8_t* scrambler,
                          int count,
                          float weight,
                          float* priors,
                          float* posteriors)
{
    const hn::RebindToSigned<Tag> di;
    const int lanes = hn::MaxLanes(d);
    const auto clip = Set(d, 12);
    const auto scale = Set(d, weight);
    auto sum = Zero(di);
    for (; i + lanes <= count; i += lanes) {
        const auto sign = sign_bits(d, scrambler + i);
        const auto extrinsic = Mul(LoadU(d, priors + i), scale);
        const auto posterior = Add(extrinsic, LoadU(d, detected + i));
        StoreU(Xor(Clamp(extrinsic, Neg(clip), clip), sign), d, priors + i);
        StoreU(Xor(posterior, sign), d, posteriors + i);
        const auto lack = Max(Sub(Set(d, 4), Abs(posterior)), Zero(d));
        sum = Add(sum, ConvertTo(di, Mul(Mul(lack, lack), Set(d, 64))));
    }
    return GetLane(SumOfLanes(di, sum));
}

float feed_all(const float* detected,
               const std::uint8_t* scrambler,
               int count,
               float weight,
               float* priors,
               float* posteriors)
{
    int i = 0;
    int sum = feed_lanes(hn::CappedTag<float, 16>(), i, detected, scrambler, count,
                         weight, priors, posteriors);
    sum += feed_lanes(hn::CappedTag<float, 1>(), i, detected, scrambler, count, weight,
                      priors, posteriors);
    return static_cast<float>(sum) / 1024 / static_cast<float>(count);
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(flip_signs);
HWY_EXPORT(feed_all);

void descramble_llrs(const float* llr,
                     const std::uint8_t* scrambler,
                     int count,
                     float* out)
{
    ULBC_DISPATCH(flip_signs)(llr, scrambler, count, out);
}

float feed_back(const float* detected,
                const std::uint8_t* scrambler,
                int count,
                float weight,
                float* priors,
                float* posteriors)
{
    return ULBC_DISPATCH(feed_all)(detected, scrambler, count, weight, priors,
                                   posteriors);
}

} // namespace gr::ulbc
#endif
