// SPDX-License-Identifier: GPL-3.0-or-later
// Selection of the best M by a threshold. Included once for each instruction set.
#if defined(ULBC_DETECTION_SELECT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_SELECT_INL_H
#undef ULBC_DETECTION_SELECT_INL_H
#else
#define ULBC_DETECTION_SELECT_INL_H
#endif

#include "detection/simd/lanes-inl.h"

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

struct selection {
    float threshold;
    //! How many of the metrics that equal the threshold are chosen; 0 if all are.
    int room_for_ties;
};

HWY_INLINE int count_within(const float* metrics, std::ptrdiff_t size, float limit)
{
    auto count = Zero(di);
    for (std::ptrdiff_t i = 0; i < size; i += lanes)
        count = Sub(count,
                    BitCast(di, VecFromMask(d, Le(Load(d, metrics + i), Set(d, limit)))));
    return GetLane(SumOfLanes(di, count));
}

//! Finds a threshold that exactly m < size metrics are within, by interpolation.
//! Infinities fill the last vector.
HWY_INLINE selection select_least(const float* metrics, std::ptrdiff_t size, int m)
{
    vec top = Zero(d);
    vec bottom = Inf(d);
    for (std::ptrdiff_t i = 0; i < size; i += lanes) {
        const vec metric = Load(d, metrics + i);
        top = Max(top, IfThenElseZero(Lt(metric, Inf(d)), metric));
        bottom = Min(bottom, metric);
    }
    float high = GetLane(MaxOfLanes(d, top));
    float low = std::nextafter(GetLane(MinOfLanes(d, bottom)), -1.0F);
    int within_low = 0;
    int within_high = static_cast<int>(size);
    while (true) {
        const float share = static_cast<float>(m - within_low) /
                            static_cast<float>(within_high - within_low);
        float guess = low + (high - low) * std::clamp(share, 0.15F, 0.85F);
        if (guess <= low || guess >= high)
            guess = std::nextafter(low, high);
        if (guess >= high)
            return {high, m - within_low};
        const int within = count_within(metrics, size, guess);
        if (within == m)
            return {guess, 0};
        (within < m ? low : high) = guess;
        (within < m ? within_low : within_high) = within;
    }
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
