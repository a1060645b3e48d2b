// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/linear.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/linear.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/*
 * Each lane holds another vector. Row k of the inverse of R gives estimate k, and its
 * squared norm g is entry k, k of (H'H + ridge I)^-1. The estimate is biased by the
 * factor 1 - ridge g; with that taken out, its variance is noise g / (1 - ridge g).
 */
void invert_rows(const tile& t, int count, linear_estimates& out)
{
    const hn::CappedTag<float, tile_size> d;
    using vec = hn::Vec<decltype(d)>;

    for (int lane = 0; lane < count; lane += static_cast<int>(Lanes(d))) {
        vec pivots[max_levels];
        for (int k = 0; k < t.levels; ++k)
            pivots[k] = Div(Set(d, 1), Load(d, t.r[k][k] + lane));
        for (int k = 0; k < t.levels; ++k) {
            vec row[max_levels];
            vec estimate = Zero(d);
            vec g = Zero(d);
            for (int j = k; j < t.levels; ++j) {
                vec sum = Set(d, j == k ? 1 : 0);
                for (int i = k; i < j; ++i)
                    sum = Sub(sum, Mul(row[i], Load(d, t.r[i][j] + lane)));
                row[j] = Mul(sum, pivots[j]);
                estimate = Add(estimate, Mul(row[j], Load(d, t.y[j] + lane)));
                g = Add(g, Mul(row[j], row[j]));
            }
            const vec gain = Max(Sub(Set(d, 1), Mul(Load(d, t.ridge + lane), g)), Set(d, 1e-6F));
            Store(Div(estimate, gain), d, out.value[k] + lane);
            Store(Div(Mul(Load(d, t.noise + lane), g), gain), d, out.variance[k] + lane);
        }
    }
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(invert_rows);

void equalise(const tile& t, int count, linear_estimates& out)
{
    ULBC_DISPATCH(invert_rows)(t, count, out);
}

} // namespace gr::ulbc::detection
#endif
