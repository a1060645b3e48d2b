// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/quantise.h"

#include "common/dispatch.h"
#include "turbo/bcjr.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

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

//! Some of a word's magnitudes, without zeros and infinities.
class magnitude_sample
{
public:
    HWY_INLINE magnitude_sample(const float* llr, int count)
    {
        int stride = count / static_cast<int>(d_values.size()) + 1;
        while (stride > 1 && (stride % 2 == 0 || stride % 3 == 0))
            ++stride; // stay out of step with x, z, z'
        for (int i = 0; i < count; i += stride)
            if (const float magnitude = std::abs(llr[i]);
                magnitude > 0 && std::isfinite(magnitude))
                d_values[d_size++] = magnitude;
    }

    //! The magnitude that so many eighths of the sample reach. Found to an eighth of an
    //! octave from `unit`, by bisection on the bits of a float.
    HWY_INLINE double reached_by(int eighths, float unit = 1) const
    {
        std::int32_t bits = 0;
        float value = 0;
        for (int bit = 30; bit >= 20; --bit) {
            const std::int32_t trial = bits | 1 << bit;
            float bound = 0;
            std::memcpy(&bound, &trial, sizeof bound);
            const auto least =
                Set(d, std::max(bound * unit, std::numeric_limits<float>::denorm_min()));
            std::size_t above = 0;
            for (std::size_t i = 0; i < d_values.size(); i += lanes)
                above += CountTrue(d, Ge(Load(d, &d_values[i]), least));
            bits = 8 * static_cast<int>(above) >= eighths * d_size ? trial : bits;
        }
        std::memcpy(&value, &bits, sizeof value);
        return double{value} * unit;
    }

    HWY_INLINE float gain(double cap) const
    {
        std::array<double, 4> sums{}; // four at a time, so that none waits for the last
        for (std::size_t i = 0; i < d_values.size(); ++i)
            sums[i % 4] += std::min<double>(d_values[i], cap);
        const double sum = sums[0] + sums[1] + sums[2] + sums[3];
        return d_size == 0 ? 4 : static_cast<float>(std::min(20 * d_size / sum, 1e38));
    }

    //! Any one of them, as a unit that scales with the word.
    float first() const { return d_values[0]; }

private:
    alignas(64) std::array<float, 64> d_values{};
    int d_size = 0;
};

float true_gain(const float* llr, int count)
{
    const magnitude_sample sample(llr, count);
    return sample.gain(std::max(8.0, 4 * sample.reached_by(6)));
}

gain_choice any_gains(const float* llr, int count)
{
    const magnitude_sample sample(llr, count);
    const auto gain_below = [&](int eighths) HWY_ATTR {
        return sample.gain(8 * sample.reached_by(eighths, sample.first()));
    };
    gain_choice choice{{gain_below(6)}, 1};
    const float least = sample.gain(INFINITY);
    if (choice.gains[0] < 2 * least)
        return choice;
    if (const float middle = gain_below(3);
        middle < choice.gains[0] / 2 && middle > 2 * least)
        choice.gains[choice.count++] = middle;
    choice.gains[choice.count++] = least;
    return choice;
}

void scale_up(const std::int8_t* values, int count, float factor, float* out)
{
    const hn::Rebind<std::int8_t, tag> bytes;
    // The last vector overlaps the one before; a codeword is longer than any vector.
    for (int i = 0; i < count; i += lanes) {
        const int at = std::min(i, count - lanes);
        const auto whole =
            PromoteTo(hn::RebindToSigned<tag>(), LoadU(bytes, values + at));
        StoreU(Mul(ConvertTo(d, whole), Set(d, factor)), d, out + at);
    }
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

bool quantise_all(const float* llr, int count, float gain, std::int8_t* out)
{
    auto nans = FirstN(d, 0);
    // The last vector overlaps the one before; a codeword is longer than any vector.
    for (int i = 0; i < count; i += lanes) {
        const int at = std::min(i, count - lanes);
        StoreU(U8FromU32(rounded(llr + at, gain, nans)), hn::Rebind<std::uint8_t, tag>(),
               reinterpret_cast<std::uint8_t*>(out + at));
    }
    return AllFalse(d, nans);
}

} // namespace gr::ulbc::bcjr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::bcjr {

HWY_EXPORT(quantise_all);
HWY_EXPORT(true_gain);
HWY_EXPORT(any_gains);
HWY_EXPORT(scale_up);

bool quantise(const float* llr, int count, float gain, std::int8_t* out)
{
    return ULBC_DISPATCH(quantise_all)(llr, count, gain, out);
}

float gain_for_true_llrs(const float* llr, int count)
{
    return ULBC_DISPATCH(true_gain)(llr, count);
}

gain_choice gains_for_any_scale(const float* llr, int count)
{
    return ULBC_DISPATCH(any_gains)(llr, count);
}

void dequantise(const std::int8_t* values, int count, float factor, float* out)
{
    ULBC_DISPATCH(scale_up)(values, count, factor, out);
}

} // namespace gr::ulbc::bcjr
#endif
