// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/babai_points.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/tree/babai_points.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/tree/tree-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Each lane descends another vector's tree: the path has no branches to diverge on.
template <class Shape>
HWY_INLINE void descend_sized(const tile& t, int count, babai_points& out)
{
    const Shape shape(t.size);
    for (int lane = 0; lane < count; lane += lanes) {
        const auto entry = [lane](const float* row)
                               HWY_ATTR { return Load(d, row + lane); };
        vec values[max_levels];
        auto point = branches<2>::root();
        vec runner_up = Inf(d);
        vec sibling =
            Inf(d); // of the stream's imaginary part, whose real part is the same
        for_levels_from(shape.root_level(), [&](int level) HWY_ATTR {
            const vec target = target_at(
                t, shape, level, [&](int above) HWY_ATTR { return values[above]; },
                entry);
            const auto cost_of = [&](int child) HWY_ATTR {
                const vec cost = child_cost(shape, target, entry(t.diagonal(level)),
                                            entry(t.ridge), Set(d, shape.value(child)));
                return shape.with_priors() ? Add(cost, entry(t.priors->of[level][child]))
                                           : cost;
            };
            vec best = cost_of(0);
            vec second = Inf(d);
            vec value = Set(d, shape.value(0));
            for (int child = 1; child < shape.axis_size(); ++child) {
                const vec cost = cost_of(child);
                second = child == 1 ? Max(best, cost) : Min(second, Max(best, cost));
                value = IfThenElse(Lt(cost, best), Set(d, shape.value(child)), value);
                best = Min(best, cost);
            }
            if (level % 2 == 1)
                sibling = Add(point.metric, second);
            else
                runner_up =
                    Min(runner_up, Min(Add(sibling, best), Add(point.metric, second)));
            point.metric = Add(point.metric, best);
            point.add_index(level,
                            BitCast(du, NearestInt(Add(value, Set(d, shape.centre())))));
            values[level] = value;
        });
        Store(point.words[0], du, out.words[0] + lane);
        Store(point.words[1], du, out.words[1] + lane);
        Store(point.metric, d, out.distance + lane);
        Store(runner_up, d, out.runner_up + lane);
    }
}

HWY_FLATTEN void descend(const tile& t, int count, babai_points& out)
{
    if (tree_shape<true>::fits(t.size))
        descend_sized<tree_shape<true>>(t, count, out);
    else
        descend_sized<tree_shape<>>(t, count, out);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(descend);

void find_babai_points(const tile& t, int count, babai_points& out)
{
    ULBC_DISPATCH(descend)(t, count, out);
}

} // namespace gr::ulbc::detection
#endif
