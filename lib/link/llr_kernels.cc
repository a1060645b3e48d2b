// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/llr_kernels.h"

#include "common/dispatch.h"

#include <algorithm>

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

//! Calls work(tag, first, end) for the whole vectors, and then for the rest.
template <class Work>
HWY_INLINE void in_lanes(int count, Work work)
{
    const hn::CappedTag<float, 16> d;
    const int whole = count - count % static_cast<int>(hn::MaxLanes(d));
    work(d, 0, whole);
    work(hn::CappedTag<float, 1>(), whole, count);
}

void flip_signs(const float* llr, const std::uint8_t* scrambler, int count, float* out)
{
    in_lanes(count, [=](auto d, int first, int end) HWY_ATTR {
        for (int i = first; i < end; i += hn::MaxLanes(d))
            StoreU(Xor(LoadU(d, llr + i), sign_bits(d, scrambler + i)), d, out + i);
    });
}

llr_peak find_peak(const float* llr, int count)
{
    llr_peak peak;
    in_lanes(count, [&](auto d, int first, int end) HWY_ATTR {
        auto top = Zero(d);
        for (int i = first; i < end; i += hn::MaxLanes(d))
            top = Max(top, Abs(LoadU(d, llr + i)));
        peak.magnitude = std::max(peak.magnitude, GetLane(MaxOfLanes(d, top)));
    });
    in_lanes(count, [&](auto d, int first, int end) HWY_ATTR {
        const auto top = Set(d, peak.magnitude);
        std::size_t found = 0;
        for (int i = first; i < end; i += hn::MaxLanes(d))
            found += CountTrue(d, Eq(Abs(LoadU(d, llr + i)), top));
        peak.count += static_cast<int>(found);
    });
    return peak;
}

template <class Tag>
HWY_INLINE auto dequantised(Tag d, const std::int8_t* values, float factor)
{
    const auto whole = PromoteTo(hn::RebindToSigned<Tag>(),
                                 LoadU(hn::Rebind<std::int8_t, Tag>(), values));
    return Mul(ConvertTo(d, whole), Set(d, factor));
}

//! Summed as integers, so that the sum does not depend on the number of lanes.
float sum_uncertainty(const decoded_llrs& word)
{
    const float unit = 1 / word.gain;
    int total = 0;
    in_lanes(word.count, [&](auto d, int first, int end) HWY_ATTR {
        const hn::RebindToSigned<decltype(d)> di;
        auto sum = Zero(di);
        for (int i = first; i < end; i += hn::MaxLanes(d)) {
            const auto posterior =
                Add(dequantised(d, word.extrinsic + i, word.weight * unit),
                    dequantised(d, word.detected + i, unit));
            const auto lack = Max(Sub(Set(d, 4), Abs(posterior)), Zero(d));
            sum = Add(sum, ConvertTo(di, Mul(Mul(lack, lack), Set(d, 64))));
        }
        total += GetLane(SumOfLanes(di, sum));
    });
    return static_cast<float>(total) / 1024 / static_cast<float>(word.count);
}

void write_priors(const decoded_llrs& given,
                  const std::uint8_t* scrambler,
                  float* priors,
                  float* posteriors)
{
    const decoded_llrs word = given; // a copy cannot alias the stores
    const float unit = 1 / word.gain;
    in_lanes(word.count, [=](auto d, int first, int end) HWY_ATTR {
        const auto clip = Set(d, 12);
        for (int i = first; i < end; i += hn::MaxLanes(d)) {
            const auto sign = sign_bits(d, scrambler + i);
            const auto prior = dequantised(d, word.extrinsic + i, word.weight * unit);
            const auto posterior = Add(prior, dequantised(d, word.detected + i, unit));
            StoreU(Xor(Clamp(prior, Neg(clip), clip), sign), d, priors + i);
            StoreU(Xor(posterior, sign), d, posteriors + i);
        }
    });
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(flip_signs);
HWY_EXPORT(find_peak);
HWY_EXPORT(sum_uncertainty);
HWY_EXPORT(write_priors);

void descramble_llrs(const float* llr,
                     const std::uint8_t* scrambler,
                     int count,
                     float* out)
{
    ULBC_DISPATCH(flip_signs)(llr, scrambler, count, out);
}

llr_peak peak_of(const float* llr, int count)
{
    return ULBC_DISPATCH(find_peak)(llr, count);
}

float uncertainty_of(const decoded_llrs& word)
{
    return ULBC_DISPATCH(sum_uncertainty)(word);
}

void feed_back(const decoded_llrs& word,
               const std::uint8_t* scrambler,
               float* priors,
               float* posteriors)
{
    ULBC_DISPATCH(write_priors)(word, scrambler, priors, posteriors);
}

} // namespace gr::ulbc
#endif
