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
void descend(const tile& t, int count, babai_points& out)
{
    for (int lane = 0; lane < count; lane += lanes) {
        const vec ridge = Load(d, t.ridge + lane);
        vec chosen[max_levels];
        hn::Vec<decltype(du)> words[2] = {Zero(du), Zero(du)};
        vec distance = Zero(d);
        vec runner_up = Inf(d);
        for (int level = t.levels - 1; level >= 0; --level) {
            vec target = Load(d, t.y[level] + lane);
            for (int above = t.levels - 1; above > level; --above)
                target = Sub(target, Mul(Load(d, t.r[level][above] + lane), chosen[above]));

            const vec diagonal = Load(d, t.r[level][level] + lane);
            vec best = Inf(d);
            vec best_value = Zero(d);
            for (int child = 0; child < t.axis_size(); ++child) {
                const vec value = Set(d, t.value(child));
                const vec error = Sub(target, Mul(diagonal, value));
                const vec metric = Add(Add(distance, Mul(ridge, Set(d, t.ridge_refund(child)))),
                                       Mul(error, error));
                runner_up = Min(runner_up, Max(best, metric));
                best_value = IfThenElse(Lt(metric, best), value, best_value);
                best = Min(best, metric);
            }
            distance = best;
            chosen[level] = best_value;
            const auto index = BitCast(du, ConvertTo(di, Add(best_value, Set(d, t.centre()))));
            words[level / 8] = Or(hn::ShiftLeft<4>(words[level / 8]), index);
        }
        Store(words[0], du, out.words[0] + lane);
        Store(words[1], du, out.words[1] + lane);
        Store(distance, d, out.distance + lane);
        Store(runner_up, d, out.runner_up + lane);
    }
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
