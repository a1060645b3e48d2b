// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/list_search.h"

#include "common/dispatch.h"
#include "detection/compress_table.h"

#include <cfloat>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/list_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Moves the lanes that are to be kept to the front.
template <class V>
HWY_INLINE V compress(V values, hn::Mask<tag> keep)
{
    const hn::DFromV<V> t;
#if HWY_TARGET == HWY_AVX3 || HWY_TARGET == HWY_SCALAR
    return Compress(values, RebindMask(t, keep));
#else
    std::uint8_t bits[8];
    StoreMaskBits(d, keep, bits);
    return TableLookupLanes(
        values, IndicesFromVec(t, Load(di, compress_table<lanes>[bits[0]].data())));
#endif
}

/*!
 * The branches alive at one level, one to a lane: trees differ too much between vectors
 * to share lanes. A branch is a metric and a path of `Words` 32-bit words, so dropping
 * branches is a compress, and nothing is ever sorted. The order of the list does not
 * depend on the number of lanes. A vector of infinite metrics follows its end.
 */
template <int Words>
struct branch_list {
    float* metrics;
    std::uint32_t* words[Words];
    int size = 0;

    branch_list(search_lists& room, int which)
        : metrics(&room.metrics[which * room.capacity])
    {
        for (int w = 0; w < Words; ++w)
            words[w] = &room.words[(2 * which + w) * room.capacity];
    }

    HWY_INLINE void close() { StoreU(Inf(d), d, metrics + size); }

    //! Appends the branches of `from` at `at` whose new metric is within the limit, with
    //! `added` put into their paths.
    HWY_INLINE void
    append(const branch_list& from, int at, vec metric, vec limit, path added)
    {
        const auto keep = Le(metric, limit);
        for (int w = 0; w < Words; ++w) {
            const auto word = Or(Load(du, from.words[w] + at),
                                 Set(du, static_cast<std::uint32_t>(added >> (32 * w))));
            StoreU(compress(word, keep), du, words[w] + size);
        }
        StoreU(compress(metric, keep), d, metrics + size);
        size += static_cast<int>(CountTrue(d, keep));
    }

    HWY_INLINE void keep_within(float limit)
    {
        const int before = size;
        size = 0;
        for (int i = 0; i < before; i += lanes)
            append(*this, i, Load(d, metrics + i), Set(d, std::min(limit, FLT_MAX)), 0);
        close();
    }

    HWY_INLINE int count_within(float limit) const
    {
        auto count = Zero(di);
        for (int i = 0; i < size; i += lanes)
            count =
                Sub(count,
                    BitCast(di, VecFromMask(d, Le(Load(d, metrics + i), Set(d, limit)))));
        return GetLane(SumOfLanes(di, count));
    }

    //! Finds a threshold that exactly m metrics are within, by interpolation.
    HWY_INLINE void keep_best(int m)
    {
        vec top = Zero(d);
        for (int i = 0; i < size; i += lanes) {
            const vec metric = Load(d, metrics + i);
            top = Max(top, IfThenElseZero(Lt(metric, Inf(d)), metric));
        }
        float high = GetLane(MaxOfLanes(d, top));
        float low = std::nextafter(least(), -1.0F);
        int within_low = 0;
        int within_high = size;
        while (true) {
            const float share = static_cast<float>(m - within_low) /
                                static_cast<float>(within_high - within_low);
            float guess = low + (high - low) * std::clamp(share, 0.15F, 0.85F);
            if (guess <= low || guess >= high)
                guess = std::nextafter(low, high);
            if (guess >= high)
                return keep_first_ties(high, m - within_low);
            const int within = count_within(guess);
            if (within == m)
                return keep_within(guess);
            (within < m ? low : high) = guess;
            (within < m ? within_low : within_high) = within;
        }
    }

    //! Keeps what is below `limit`, and the first `room` branches that equal it.
    HWY_INLINE void keep_first_ties(float limit, int room)
    {
        for (int i = 0; i < size; ++i)
            if (metrics[i] == limit && room-- <= 0)
                metrics[i] = INFINITY;
        keep_within(limit);
    }

    HWY_INLINE float least() const
    {
        vec low = Inf(d);
        for (int i = 0; i < size; i += lanes)
            low = Min(low, Load(d, metrics + i));
        return GetLane(MinOfLanes(d, low));
    }

    HWY_INLINE point at(int i) const
    {
        path indices = 0;
        for (int w = 0; w < Words; ++w)
            indices |= path{words[w][i]} << (32 * w);
        return {indices, metrics[i]};
    }

    //! The list must not be empty.
    HWY_INLINE point best() const
    {
        const vec wanted = Set(d, least());
        for (int i = 0;; i += lanes)
            if (const auto lane = FindFirstTrue(d, Eq(Load(d, metrics + i), wanted));
                lane >= 0)
                return at(i + static_cast<int>(lane));
    }
};

//! Extends every parent to all its children, and keeps those within the radius.
template <int Words, class Shape>
HWY_INLINE void extend(const tile& t,
                       const Shape& shape,
                       int lane,
                       int level,
                       const branch_list<Words>& parents,
                       float radius,
                       float* targets,
                       branch_list<Words>& children)
{
    for (int i = 0; i < parents.size; i += lanes) {
        vec target = Set(d, t.y[level][lane]);
        for (int above = shape.levels() - 1; above > (level | 1); --above) {
            const auto word = Load(du, parents.words[Words == 1 ? 0 : above / 8] + i);
            const auto index = And(ShiftRightSame(word, 4 * (above % 8)), Set(du, 15));
            const vec value =
                Sub(ConvertTo(d, BitCast(di, index)), Set(d, shape.centre()));
            target = Sub(target, Mul(Set(d, t.r[level][above][lane]), value));
        }
        Store(target, d, targets + i);
    }
    const vec limit = Set(d, std::min(radius, FLT_MAX));
    const float diagonal = t.diagonal[level / 2][lane];
    const float ridge = t.ridge[lane];
    children.size = 0;
    for (int child = 0; child < shape.axis_size(); ++child) {
        const vec position = Set(d, diagonal * shape.value(child));
        const vec refund = Set(d, ridge * shape.ridge_refund(child));
        for (int i = 0; i < parents.size; i += lanes) {
            const vec error = Sub(Load(d, targets + i), position);
            const vec metric =
                Add(Load(d, parents.metrics + i), Add(refund, Mul(error, error)));
            children.append(parents, i, metric, limit, path(child) << (4 * level));
        }
    }
    children.close();
}

//! Takes the nearest child at each level below `level`.
template <class Shape>
HWY_INLINE point
complete(const tile& t, const Shape& shape, int lane, int level, point branch)
{
    while (--level >= 0) {
        float metrics[max_axis_size];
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
HWY_INLINE void find_rivals(const tile& t, branch_list<Words>& leaves, finding& out)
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
    constexpr int vectors = tile_size / lanes;
    const auto& masks = bit_masks<Words>[t.axis_bits - 1];
    for (int first = 0; first < t.levels * t.axis_bits; first += tile_size) {
        hn::Vec<decltype(du)> nearest[vectors]; // metrics keep their order as integers
        for (auto& bits : nearest)
            bits = BitCast(du, Inf(d));
        for (int i = 0; i < leaves.size; ++i) {
            for (int v = 0; v < vectors; ++v) {
                auto hit = Zero(du);
                for (int w = 0; w < Words; ++w)
                    hit = Or(hit, And(Set(du, leaves.words[w][i]),
                                      Load(du, &masks[w][first + v * lanes])));
                nearest[v] = Min(nearest[v], Or(VecFromMask(du, Eq(hit, Zero(du))),
                                                BitCast(du, Set(d, leaves.metrics[i]))));
            }
        }
        for (int v = 0; v < vectors; ++v)
            Store(BitCast(d, nearest[v]), d, out.rival + first + v * lanes);
    }
}

//! With fewer branches, or inside a stream, a completion costs more time than it saves.
constexpr int long_list = 20;

template <int Words, class Shape>
HWY_INLINE void search(const tile& t,
                       int lane,
                       const search_request& request,
                       search_lists& room,
                       finding& out)
{
    const Shape shape(t);
    branch_list<Words> list(room, 0);
    branch_list<Words> next(room, 1);
    list.metrics[0] = 0; // the root
    for (auto* word : list.words)
        word[0] = 0;
    list.size = 1;
    list.close();

    point known = request.known;
    int nodes = 0;
    int qrdm_nodes = shape.axis_size(); // up to and with the next level
    for (int depth = 0; depth < shape.levels() && list.size > 0; ++depth) {
        const int level = shape.levels() - 1 - depth;
        nodes += list.size * shape.axis_size();
        extend(t, shape, lane, level, list, known.distance + request.slack,
               room.targets.data(), next);
        std::swap(list, next);
        if (level == 0 || list.size == 0)
            break;

        const int m = request.survivors[depth];
        qrdm_nodes += m * shape.axis_size();
        const bool worth_completing =
            request.rule == pruning::shrinking_radius && list.size > long_list &&
            level % 2 == 0 &&
            nodes + level + std::min(list.size, m) * shape.axis_size() <= qrdm_nodes;
        if (worth_completing || request.rule == pruning::decision_feedback) {
            const point completed = complete(t, shape, lane, level, list.best());
            nodes += level;
            if (completed.distance < known.distance) {
                known = completed;
                list.keep_within(known.distance + request.slack);
            }
        } else if (request.rule == pruning::noise_threshold) {
            list.keep_within(list.least() + request.threshold + request.slack);
        }
        if (list.size > m)
            list.keep_best(m);
        if (request.rule == pruning::lone_first_survivor && depth == 0 && list.size == 1)
            list.size = 0;
    }

    // The list runs empty if M drops the known point's branch and the radius the rest.
    const point found = list.size > 0 ? list.best() : no_point;
    out.best = found.distance <= known.distance ? found : known;
    out.nodes = nodes;
    if (request.soft) {
        list.keep_within(out.best.distance + request.slack);
        find_rivals(t, list, out);
    }
}

void search_any_size(const tile& t,
                     int lane,
                     const search_request& request,
                     search_lists& lists,
                     finding& out)
{
    if (t.levels == 8 && t.axis_bits == 2)
        search<1, tree_shape<8, 4>>(t, lane, request, lists, out);
    else if (t.levels <= 8)
        search<1, tree_shape<>>(t, lane, request, lists, out);
    else
        search<2, tree_shape<>>(t, lane, request, lists, out);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(search_any_size);

void search_list(const tile& t,
                 int lane,
                 const search_request& request,
                 search_lists& lists,
                 finding& out)
{
    ULBC_DISPATCH(search_any_size)(t, lane, request, lists, out);
}

} // namespace gr::ulbc::detection
#endif
