// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/list_search.h"

#include "common/dispatch.h"
#include "common/unroll.h"

#include <cfloat>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/tree/list_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/tree/counter_hypotheses-inl.h"
#include "detection/tree/last_stream-inl.h"
#include "detection/tree/thinning-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

/*
 * The lanes hold one vector's branches. Trees that are worth a search of their own are
 * wide enough to fill them.
 */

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
    const auto add_child = [&](const branches<Words>& b, vec target, int index) HWY_ATTR {
        kept.append_child(shape, level, index, b, target, diagonal, ridge, limit,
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
        for (std::ptrdiff_t i = 0; i < parents.size; i += lanes) {
            const branches<Words> b = parents.load(i);
            const vec target = Load(d, targets + i);
            for (int index = 0; index < shape.axis_size(); ++index)
                add_child(b, target, index);
        }
    } else {
        for (int index = 0; index < shape.axis_size(); ++index)
            for (std::ptrdiff_t i = 0; i < parents.size; i += lanes)
                add_child(parents.load(i), Load(d, targets + i), index);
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
          d_nodes(request.done.nodes)
    {
        if (request.done.depth == 0)
            d_list.append(branches<Words>::root(), FirstN(d, 1));
        d_list.close();
    }

    HWY_INLINE void run(finding& out)
    {
        int done = d_request.done.depth;
        bool finished = false;
        if (Shape::fixed && done == 0 && !thins_every_level() &&
            d_request.survivors[0] == d_shape.axis_size()) {
            list_first_stream();
            done = 2;
        }
        for_levels_from(d_shape.root_level(), [&](auto level) HWY_ATTR {
            const int depth = d_shape.root_level() - level;
            const int m = depth > 0 ? d_request.survivors[depth - 1] : 1;
            d_qrdm_nodes += m * d_shape.axis_size();
            if (depth < done || d_list.size == 0 || finished)
                return;
            // The paper's steps 2 and 4, then 3 and 5. Cancelling by the radius first
            // keeps the same branches, and leaves fewer to select from.
            if (depth > 0 &&
                (d_list.size > std::min(m, long_list) || thins_every_level()))
                thin_out(level + 1, m);
            if constexpr (Shape::fixed)
                finished = level == 1 && search_last_stream(out);
            if (finished)
                return;
            const bool nearest_only = takes_nearest_child(level);
            d_nodes +=
                static_cast<int>(d_list.size) * (nearest_only ? 1 : d_shape.axis_size());
            extend(d_tile, d_shape, d_lane, level, d_list, radius(), nearest_only,
                   d_targets, d_next);
            std::swap(d_list, d_next);
        });
        if (finished)
            return;

        // Step 6. The list runs empty if M drops the known point's branch and the radius
        // the rest.
        if (least_metric(d_list) < d_known.distance)
            d_known = best_of(d_list);
        out.best = d_known;
        out.nodes = d_nodes;
        if (d_request.soft) {
            keep_within(d_list, radius());
            find_counter_hypotheses(d_tile, d_list, out);
        }
    }

private:
    //! Each lane holds one of the stream's 16 symbols.
    HWY_INLINE void list_first_stream()
    {
        const int top = d_shape.root_level();
        const vec limit = Set(d, std::min(radius(), FLT_MAX));
        const auto cost = [&](int level, word_vec index) HWY_ATTR {
            return child_cost(
                d_shape, Set(d, d_tile.y(level)[d_lane]),
                Set(d, d_tile.diagonal(level)[d_lane]), Zero(d),
                Sub(ConvertTo(d, BitCast(di, index)), Set(d, d_shape.centre())));
        };
        d_list.size = 0;
        d_nodes += 4;
        FOR_EACH (part, 16 / lanes) {
            const word_vec symbol = Iota(du, part * lanes);
            const word_vec imag = hn::ShiftRight<2>(symbol);
            const word_vec real = And(symbol, Set(du, 3));
            auto b = branches<Words>::root();
            b.add_index(top, imag);
            b.add_index(top - 1, real);
            b.metric = cost(top, imag);
            d_nodes += static_cast<int>(CountTrue(d, Le(b.metric, limit)));
            b.metric = Add(b.metric, cost(top - 1, real));
            d_list.append(b, Le(b.metric, limit));
        }
        d_list.close();
    }

    //! Levels 1 and 0 of soft `ulbc`, and step 6. Returns false where they need their
    //! lists.
    HWY_INLINE bool search_last_stream(finding& out)
    {
        if (!d_request.soft || d_request.rule != pruning::shrinking_radius ||
            d_list.size > last_stream::most_parents)
            return false;
        last_stream last;
        const int children = last.weigh(d_tile, d_lane, d_list, radius(),
                                        d_request.survivors[d_shape.root_level() - 1]);
        if (children < 0)
            return false;
        out.nodes =
            d_nodes + (static_cast<int>(d_list.size) + children) * d_shape.axis_size();
        last.list_best_leaves(d_list, radius());
        if (least_metric(d_list) < d_known.distance) {
            const point best = best_of(d_list);
            d_known = {complete(d_tile, d_shape, d_lane, 2, {best.indices, 0}).indices,
                       best.distance};
        }
        out.best = d_known;
        find_counter_hypotheses(d_tile, d_list, out);
        last.write_counter_hypotheses(out);
        return true;
    }

    float radius() const { return d_known.distance + d_request.slack; }

    bool thins_every_level() const
    {
        return d_request.rule != pruning::nothing_more &&
               d_request.rule != pruning::shrinking_radius;
    }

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
            keep_best(d_list, m, radius());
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
    int d_qrdm_nodes = 0; // up to and with the level in hand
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
