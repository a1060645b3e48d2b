// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/list_search.h"

#include "common/dispatch.h"

#include <cfloat>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/tree/list_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/simd/select-inl.h"
#include "detection/tree/branch_list-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

/*
 * The lanes hold one vector's branches. Trees that are worth a search of their own are
 * wide enough to fill them.
 */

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
HWY_INLINE void keep_best(branch_list<Words>& list, int m)
{
    const selection chosen = select_least(list.metrics, list.size, m);
    if (HWY_UNLIKELY(chosen.room_for_ties))
        break_ties(list, chosen.threshold, chosen.room_for_ties);
    keep_within(list, chosen.threshold);
}

//! Extends every parent to all its children, and keeps those within the radius.
//! Or, with `nearest_only`, to one child.
template <int Words, class Shape>
HWY_INLINE void extend(const tile& t,
                       const Shape& shape,
                       int lane,
                       int level,
                       const branch_list<Words> parents,
                       float radius,
                       bool nearest_only,
                       float* targets,
                       branch_list<Words>& children)
{
    const auto entry = [lane](const float* row) HWY_ATTR { return Set(d, row[lane]); };
    const vec limit = Set(d, std::min(radius, FLT_MAX));
    const vec diagonal = entry(t.diagonal(level));
    const vec ridge = entry(t.ridge);
    branch_list<Words> kept = children; // a copy cannot alias the stores
    kept.size = 0;
    for (std::ptrdiff_t i = 0; i < parents.size; i += lanes)
        Store(target_at(t, shape, level, parents.load(i).amplitudes(shape), entry), d,
              targets + i);
    // In loops of their own, the children need not wait for the targets.
    const auto add_child = [&](std::ptrdiff_t i, int index) HWY_ATTR {
        kept.append_child(shape, level, index, parents.load(i), Load(d, targets + i),
                          diagonal, ridge, limit,
                          shape.with_priors() ? t.priors->of[level][index][lane] : 0);
    };
    if (nearest_only) {
        const vec gain = slicing_gain(diagonal, ridge);
        for (std::ptrdiff_t i = 0; i < parents.size; i += lanes) {
            branches<Words> b = parents.load(i);
            take_nearest_child(shape, level, Load(d, targets + i), gain, diagonal, ridge,
                               b);
            kept.append(b, Le(b.metric, limit));
        }
    } else if constexpr (Shape::fixed) { // all children's constants fit the registers
        for (std::ptrdiff_t i = 0; i < parents.size; i += lanes)
            for (int index = 0; index < shape.axis_size(); ++index)
                add_child(i, index);
    } else {
        for (int index = 0; index < shape.axis_size(); ++index)
            for (std::ptrdiff_t i = 0; i < parents.size; i += lanes)
                add_child(i, index);
    }
    kept.close();
    children.size = kept.size;
}

//! Takes the nearest child at each level below `level`.
template <class Shape>
HWY_INLINE point
complete(const tile& t, const Shape& shape, int lane, int level, point branch)
{
    while (--level >= 0) {
        float metrics[max_axis_size]{};
        child_metrics(t, shape, lane, level, branch, metrics);
        float least = metrics[0];
        int nearest = 0;
        for (int child = 1; child < shape.axis_size(); ++child) {
            nearest = metrics[child] < least ? child : nearest;
            least = std::min(least, metrics[child]);
        }
        branch = {branch.indices | path(nearest) << (4 * level), least};
    }
    return branch;
}

//! For each bit of a vector, its place in each word of a path;
//! zero if it is in the other.
template <int Words>
alignas(64) constexpr auto bit_masks = [] {
    std::array<std::array<std::array<std::uint32_t, max_levels * max_axis_bits>, Words>,
               max_axis_bits>
        masks{};
    for (int axis_bits = 1; axis_bits <= max_axis_bits; ++axis_bits)
        for (int bit = 0; bit < 8 * Words * axis_bits; ++bit) {
            const int level = bit / axis_bits;
            masks[axis_bits - 1][level / 8][bit] = 1U
                                                   << (4 * (level % 8) + bit % axis_bits);
        }
    return masks;
}();

//! Turns the leaves' paths into the bits in which they differ from the best. Then the
//! lanes hold the bits of the vector, and the leaves pass by one at a time.
template <int Words>
HWY_INLINE void
find_counter_hypotheses(const tile& t, const branch_list<Words> leaves, finding& out)
{
    for (int w = 0; w < Words; ++w) {
        const auto best =
            Set(du, static_cast<std::uint32_t>(out.best.indices >> (32 * w)));
        for (int i = 0; i < leaves.size; i += lanes) {
            const auto word = Xor(Load(du, leaves.words[w] + i), best);
            Store(Xor(word, And(hn::ShiftRight<1>(word), Set(du, 0x77777777))), du,
                  leaves.words[w] + i);
        }
    }
    const auto& masks = bit_masks<Words>[t.size.axis_bits - 1];
    for (int first = 0; first < t.size.levels * t.size.axis_bits; first += 2 * lanes) {
        // Metrics keep their order as integers.
        const auto if_counter = [&](std::ptrdiff_t i, int bits) HWY_ATTR {
            auto hit = Zero(du);
            for (int w = 0; w < Words; ++w)
                hit =
                    Or(hit, And(Set(du, leaves.words[w][i]), Load(du, &masks[w][bits])));
            return Or(VecFromMask(du, Eq(hit, Zero(du))),
                      BitCast(du, Set(d, leaves.metrics[i])));
        };
        word_vec low = BitCast(du, Inf(d));
        word_vec high = low;
        for (std::ptrdiff_t i = 0; i < leaves.size; ++i) {
            low = Min(low, if_counter(i, first));
            high = Min(high, if_counter(i, first + lanes));
        }
        Store(BitCast(d, low), d, out.counter_metric + first);
        Store(BitCast(d, high), d, out.counter_metric + first + lanes);
    }
}

//! With fewer branches, or inside a stream, a completion costs more time than it saves.
constexpr int long_list = 64;

template <int Words, class Shape>
class lone_search
{
public:
    HWY_INLINE lone_search(const tile& t,
                           int lane,
                           const search_request& request,
                           const workspace& memory)
        : d_tile(t), d_lane(lane), d_request(request), d_shape(t.size),
          d_list(memory, 0, request.done.branches), d_next(memory, 1),
          d_targets(memory.metrics(2)), d_known(request.known),
          d_nodes(request.done.nodes), d_qrdm_nodes(d_shape.axis_size())
    {
        if (request.done.depth == 0)
            d_list.append(branches<Words>::root(), FirstN(d, 1));
        d_list.close();
    }

    HWY_INLINE void run(finding& out)
    {
        for_levels_from(d_shape.root_level(), [&](auto level) HWY_ATTR {
            const int depth = d_shape.root_level() - level;
            if (depth > 0)
                d_qrdm_nodes += d_request.survivors[depth - 1] * d_shape.axis_size();
            if (depth < d_request.done.depth || d_list.size == 0)
                return;
            // The paper's steps 2 and 4, then 3 and 5. Cancelling by the radius first
            // keeps the same branches, and leaves fewer to select from.
            if (depth > 0)
                thin_out(level + 1, d_request.survivors[depth - 1]);
            const bool nearest_only = takes_nearest_child(level);
            d_nodes +=
                static_cast<int>(d_list.size) * (nearest_only ? 1 : d_shape.axis_size());
            extend(d_tile, d_shape, d_lane, level, d_list, radius(), nearest_only,
                   d_targets, d_next);
            std::swap(d_list, d_next);
        });

        // Step 6. The list runs empty if M drops the known point's branch and the radius
        // the rest.
        const point found = d_list.size > 0 ? best_of(d_list) : no_point;
        out.best = d_known = found.distance < d_known.distance ? found : d_known;
        out.nodes = d_nodes;
        if (d_request.soft) {
            keep_within(d_list, radius());
            find_counter_hypotheses(d_tile, d_list, out);
        }
    }

private:
    float radius() const { return d_known.distance + d_request.slack; }

    bool takes_nearest_child(int level) const
    {
        return level <= 1 && d_request.rule == pruning::shrinking_radius &&
               !d_request.soft && !d_shape.with_priors();
    }

    //! Applies the request's rule to the branches that end at `level`, and then M.
    HWY_NOINLINE void thin_out(int level, int m)
    {
        const pruning rule = d_request.rule;
        const int size = static_cast<int>(d_list.size);
        const bool worth_completing =
            rule == pruning::shrinking_radius && size > long_list && level % 2 == 0 &&
            !takes_nearest_child(level - 1) &&
            d_nodes + level + std::min(size, m) * d_shape.axis_size() <= d_qrdm_nodes;
        if (worth_completing || rule == pruning::decision_feedback) {
            const point completed =
                complete(d_tile, d_shape, d_lane, level, best_of(d_list));
            d_nodes += level;
            if (completed.distance < d_known.distance) {
                d_known = completed;
                keep_within(d_list, radius());
            }
        } else if (rule == pruning::noise_threshold) {
            keep_within(d_list,
                        least_metric(d_list) + d_request.threshold + d_request.slack);
        }
        if (d_list.size > m)
            keep_best(d_list, m);
        if (rule == pruning::lone_first_survivor && level == d_shape.root_level() &&
            d_list.size == 1)
            d_list.size = 0;
    }

    const tile& d_tile;
    const int d_lane;
    const search_request& d_request;
    const Shape d_shape;
    branch_list<Words> d_list, d_next;
    float* d_targets;
    point d_known;
    int d_nodes;
    int d_qrdm_nodes; // up to and with the level in hand
};

HWY_FLATTEN void search_any_size(const tile& t,
                                 int lane,
                                 const search_request& request,
                                 const workspace& memory,
                                 finding& out)
{
    if (tree_shape<true>::fits(t.size))
        lone_search<1, tree_shape<true>>(t, lane, request, memory).run(out);
    else if (t.size.levels <= 8)
        lone_search<1, tree_shape<>>(t, lane, request, memory).run(out);
    else
        lone_search<2, tree_shape<>>(t, lane, request, memory).run(out);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(search_any_size);

void search_list(const tile& t,
                 int lane,
                 const search_request& request,
                 const workspace& memory,
                 finding& out)
{
    ULBC_DISPATCH(search_any_size)(t, lane, request, memory, out);
}

} // namespace gr::ulbc::detection
#endif
