// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/llr_kernels.h"

#include "common/dispatch.h"

#include <algorithm>
#include <cmath>
#include <numeric>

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
template <class T = float, class Work>
HWY_INLINE void in_lanes(int count, Work work)
{
    const hn::CappedTag<T, 64 / sizeof(T)> d;
    const int whole = count - count % static_cast<int>(hn::MaxLanes(d));
    work(d, 0, whole);
    work(hn::CappedTag<T, 1>(), whole, count);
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

//! A word's a posteriori LLRs, in 16-bit lanes.
class fixed_posteriors
{
public:
    //! \param reach the LLR at which nearness() ends
    HWY_INLINE fixed_posteriors(const decoded_llrs& word, float reach)
        : d_detected(word.detected), d_extrinsic(word.extrinsic),
          d_weight(static_cast<std::int16_t>(std::lround(steps * word.weight))),
          d_reach(static_cast<std::int16_t>(
              std::clamp(steps * reach * word.gain, 1.0F, 32767.0F))),
          d_whole(static_cast<std::int16_t>(32767 / d_reach)),
          d_fraction(static_cast<std::int16_t>(32768 * (32767 % d_reach) / d_reach))
    {
    }

    template <class Tag>
    HWY_INLINE auto at(Tag d, int i) const
    {
        const hn::Rebind<std::int8_t, Tag> bytes;
        return Add(Mul(PromoteTo(d, LoadU(bytes, d_extrinsic + i)), Set(d, d_weight)),
                   Mul(PromoteTo(d, LoadU(bytes, d_detected + i)), Set(d, steps)));
    }

    //! (1 - |LLR| / reach)^2, and 0 beyond, times 2^14.
    template <class Tag, class V>
    HWY_INLINE V nearness(Tag d, V llr) const
    {
        const V lack = Max(Sub(Set(d, d_reach), Abs(llr)), Zero(d));
        const V part = MulHigh(lack, Set(d, d_fraction));
        const V scaled = Add(Mul(lack, Set(d, d_whole)), Add(part, part));
        return MulHigh(scaled, scaled);
    }

private:
    static constexpr std::int16_t steps = 32; // in a quantised 1

    const std::int8_t* const d_detected;
    const std::int8_t* const d_extrinsic;
    const std::int16_t d_weight, d_reach;
    const std::int16_t d_whole, d_fraction; // of 32767 / d_reach
};

//! Summed as integers, so that the sum does not depend on the number of lanes.
float sum_uncertainty(const decoded_llrs& word)
{
    const fixed_posteriors posteriors(word, 4);
    int total = 0;
    in_lanes<std::int16_t>(word.count, [&](auto d, int first, int end) HWY_ATTR {
        constexpr int lanes = hn::MaxLanes(decltype(d)());
        while (first < end) {
            auto sum = Zero(d);
            for (const int full = std::min(end, first + 64 * lanes); first < full;
                 first += lanes)
                sum = Add(sum, hn::ShiftRight<5>(
                                   posteriors.nearness(d, posteriors.at(d, first))));
            std::int16_t sums[lanes];
            StoreU(sum, d, sums);
            total = std::accumulate(sums, sums + lanes, total);
        }
    });
    return static_cast<float>(total) / 512 / static_cast<float>(word.count);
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

//! tanh(x / 2) is near 1 - (1 - x / 7)^4.
void soften(const decoded_llrs& word, const std::uint8_t* scrambler, std::int8_t* out)
{
    const fixed_posteriors posteriors(word, 7);
    const auto* flips = reinterpret_cast<const std::int8_t*>(scrambler);
    in_lanes<std::int16_t>(word.count, [=](auto d, int first, int end) HWY_ATTR {
        const hn::Rebind<std::int8_t, decltype(d)> bytes;
        for (int i = first; i < end; i += hn::MaxLanes(d)) {
            const auto llr = posteriors.at(d, i);
            const auto square = posteriors.nearness(d, llr);
            const auto size =
                Sub(Set(d, sure_one), hn::ShiftRight<5>(MulHigh(square, square)));
            // All ones where the bit that was sent is more likely 0.
            const auto zero =
                Xor(hn::ShiftRight<15>(llr), Neg(PromoteTo(d, LoadU(bytes, flips + i))));
            StoreU(DemoteTo(bytes, Sub(Xor(size, zero), zero)), bytes, out + i);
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
HWY_EXPORT(soften);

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

void write_soft_bits(const decoded_llrs& word,
                     const std::uint8_t* scrambler,
                     std::int8_t* out)
{
    ULBC_DISPATCH(soften)(word, scrambler, out);
}

} // namespace gr::ulbc
#endif
