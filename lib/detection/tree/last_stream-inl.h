// SPDX-License-Identifier: GPL-3.0-or-later
// The last two levels of a soft search. Included once for each instruction set.
#if defined(ULBC_DETECTION_LAST_STREAM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_LAST_STREAM_INL_H
#undef ULBC_DETECTION_LAST_STREAM_INL_H
#else
#define ULBC_DETECTION_LAST_STREAM_INL_H
#endif

#include "common/unroll.h"
#include "detection/simd/select-inl.h"
#include "detection/tree/branch_list-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

/*!
 * For 4x4 16-QAM. A stream's two levels are independent: a leaf's metric is that of a
 * branch of level 1 and a cost of its real part. So the best leaf of each parent and of
 * each amplitude follow from those, and the leaves need not be listed.
 */
class last_stream
{
public:
    static constexpr int most_parents = 64;

    //! Returns how many branches of level 1 the radius and M leave, or -1 if M meets a
    //! tie.
    HWY_INLINE int
    weigh(const tile& t, int lane, const branch_list<1> parents, float radius, int m)
    {
        const tree_shape<true> shape(t.size);
        const auto entry = [lane](const float* row)
                               HWY_ATTR { return Set(d, row[lane]); };
        d_threshold = std::min(radius, FLT_MAX);
        std::ptrdiff_t i = 0;
        for (; i < parents.size; i += lanes) {
            const branches<1> b = parents.load(i);
            const vec targets[]{target_at(t, shape, 0, b.amplitudes(shape), entry),
                                target_at(t, shape, 1, b.amplitudes(shape), entry)};
            const vec diagonal = entry(t.diagonal(0));
            FOR_EACH (index, size) {
                const auto cost = [&](int level) HWY_ATTR {
                    return child_cost(shape, targets[level], diagonal, Zero(d),
                                      Set(d, shape.value(index)));
                };
                Store(cost(0), d, d_costs[0] + size * i + index * lanes);
                Store(Add(b.metric, cost(1)), d, d_costs[1] + size * i + index * lanes);
            }
        }
        const int within = count_within(d_costs[1], size * i, d_threshold);
        if (within <= m)
            return within;
        const selection chosen =
            select_least(d_costs[1], size * i, within, m, d_threshold);
        d_threshold = chosen.threshold;
        return chosen.room_for_ties ? -1 : m;
    }

    //! Gives each parent the metric of its best leaf, and keeps those within the radius.
    HWY_INLINE void list_best_leaves(branch_list<1>& parents, float radius)
    {
        FOR_EACH (index, size)
            d_least[0][index] = d_least[1][index] = Inf(d);
        std::ptrdiff_t at = 0;
        parents.keep_within([&](branches<1>& b) HWY_ATTR {
            vec costs[2][size];
            vec least[2];
            FOR_EACH (level, 2) {
                FOR_EACH (index, size) {
                    const vec cost = Load(d, d_costs[level] + at + index * lanes);
                    costs[level][index] =
                        level ? IfThenElse(Le(cost, Set(d, d_threshold)), cost, Inf(d))
                              : cost;
                    least[level] =
                        index ? Min(least[level], costs[level][index]) : costs[level][0];
                }
            }
            FOR_EACH (level, 2)
                FOR_EACH (index, size)
                    d_least[level][index] =
                        Min(d_least[level][index],
                            Add(costs[level][index], least[1 - level]));
            b.metric = Add(least[0], least[1]);
            at += size * lanes;
            return Set(d, std::min(radius, FLT_MAX));
        });
    }

    //! Of this stream's bits.
    HWY_INLINE void write_counter_hypotheses(finding& out) const
    {
        FOR_EACH (level, 2) {
            const path best = gray(index_at(out.best.indices, level));
            const vec* of = d_least[level];
            const vec by_bit[2][2]{{Min(of[0], of[3]), Min(of[1], of[2])},
                                   {Min(of[0], of[1]), Min(of[2], of[3])}};
            FOR_EACH (bit, 2)
                out.counter_metric[2 * level + bit] =
                    GetLane(MinOfLanes(d, by_bit[bit][~best >> bit & 1]));
        }
    }

private:
    static constexpr int size = 4;

    //! For each level, of each child. Those of level 1 have their parent's metric in
    //! them.
    alignas(64) float d_costs[2][size * most_parents];
    vec d_least[2][size]; // of the leaves with each amplitude
    float d_threshold;
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
