// SPDX-License-Identifier: GPL-3.0-or-later
// Drops branches from one vector's list. Included once for each instruction set.
#if defined(ULBC_DETECTION_THINNING_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_THINNING_INL_H
#undef ULBC_DETECTION_THINNING_INL_H
#else
#define ULBC_DETECTION_THINNING_INL_H
#endif

#include "detection/simd/select-inl.h"
#include "detection/tree/branch_list-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

template <int Words>
HWY_INLINE void keep_within(branch_list<Words>& list, float limit)
{
    const vec finite = Set(d, std::min(limit, FLT_MAX));
    list.keep_within([finite](const branches<Words>&) HWY_ATTR { return finite; });
}

template <int Words>
HWY_INLINE float least_metric(const branch_list<Words>& list)
{
    vec low = Inf(d);
    for (std::ptrdiff_t i = 0; i < list.size; i += lanes)
        low = Min(low, Load(d, list.metrics + i));
    return GetLane(MinOfLanes(d, low));
}

//! The list must not be empty.
template <int Words>
HWY_INLINE point best_of(const branch_list<Words>& list)
{
    const float least = least_metric(list);
    path lowest = 0;
    for (int w = Words - 1; w >= 0; --w) {
        word_vec low = Set(du, ~0U);
        for (std::ptrdiff_t i = 0; i < list.size; i += lanes) {
            const branches<Words> b = list.load(i);
            auto beaten = RebindMask(du, Ne(b.metric, Set(d, least)));
            if (w < Words - 1)
                beaten = Or(beaten, Ne(b.words[Words - 1], Set(du, lowest >> 32)));
            low = Min(low, Or(b.words[w], VecFromMask(du, beaten)));
        }
        lowest |= path{GetLane(MinOfLanes(du, low))} << (32 * w);
    }
    return {lowest, least};
}

//! Drops all but `room` of the branches whose metric is `tied`.
template <int Words>
HWY_NOINLINE void break_ties(branch_list<Words> list, float tied, int room)
{
    const auto ties_up_to = [&](path highest) {
        int count = 0;
        for (std::ptrdiff_t i = 0; i < list.size; ++i)
            count += list.metrics[i] == tied && list.at(i).indices <= highest;
        return count;
    };
    path highest = 0;
    for (int bit = 32 * Words - 1; bit >= 0; --bit)
        if (const path trial = highest | path{1} << bit; ties_up_to(trial - 1) < room)
            highest = trial;
    for (std::ptrdiff_t i = 0; i < list.size; ++i)
        if (list.metrics[i] == tied && list.at(i).indices > highest)
            list.metrics[i] = INFINITY;
}

template <int Words>
HWY_INLINE void keep_best(branch_list<Words>& list, int m, float radius)
{
    if (radius > FLT_MAX) {
        vec top = Zero(d);
        for (std::ptrdiff_t i = 0; i < list.size; i += lanes) {
            const vec metric = Load(d, list.metrics + i);
            top = Max(top, IfThenElseZero(Lt(metric, Inf(d)), metric));
        }
        radius = GetLane(MaxOfLanes(d, top));
    }
    const selection chosen =
        select_least(list.metrics, list.size, static_cast<int>(list.size), m, radius);
    if (HWY_UNLIKELY(chosen.room_for_ties))
        break_ties(list, chosen.threshold, chosen.room_for_ties);
    keep_within(list, chosen.threshold);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
