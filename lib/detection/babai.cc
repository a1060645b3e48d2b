// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/babai.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/babai.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Each lane descends another vector's tree: the path has no branches to diverge on.
template <int Levels, int AxisSize>
HWY_INLINE void descend_sized(const tile& t, int count, babai_points& out)
{
    const tree_shape<Levels, AxisSize> shape(t);
    for (int lane = 0; lane < count; lane += lanes) {
        const vec ridge = Load(d, t.ridge + lane);
        vec chosen[max_levels];
        hn::Vec<decltype(du)> words[2] = {Zero(du), Zero(du)};
        vec distance = Zero(d);
        vec runner_up = Inf(d);
        for (int level = shape.levels() - 1; level >= 0; --level) {
            vec target = Load(d, t.y[level] + lane);
            for (int above = shape.levels() - 1; above > (level | 1); --above)
                target =
                    Sub(target, Mul(Load(d, t.r[level][above] + lane), chosen[above]));

            const vec diagonal = Load(d, t.diagonal[level / 2] + lane);
            vec best = Inf(d);
            vec second = Inf(d);
            vec best_value = Zero(d);
            for (int child = 0; child < shape.axis_size(); ++child) {
                const vec value = Set(d, shape.value(child));
                const vec error = Sub(target, Mul(diagonal, value));
                const vec cost =
                    Add(Mul(ridge, Set(d, shape.ridge_refund(child))), Mul(error, error));
                second = Min(second, Max(best, cost));
                best_value = IfThenElse(Lt(cost, best), value, best_value);
                best = Min(best, cost);
            }
            runner_up = Min(runner_up, Add(distance, second));
            distance = Add(distance, best);
            chosen[level] = best_value;
            const auto index =
                BitCast(du, ConvertTo(di, Add(best_value, Set(d, shape.centre()))));
            words[level / 8] = Or(hn::ShiftLeft<4>(words[level / 8]), index);
        }
        Store(words[0], du, out.words[0] + lane);
        Store(words[1], du, out.words[1] + lane);
        Store(distance, d, out.distance + lane);
        Store(runner_up, d, out.runner_up + lane);
    }
}

void descend(const tile& t, int count, babai_points& out)
{
    if (t.levels == 8 && t.axis_bits == 2)
        descend_sized<8, 4>(t, count, out);
    else
        descend_sized<0, 0>(t, count, out);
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
