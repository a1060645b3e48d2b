// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/pooled_search.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/tree/pooled_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/tree/branch_list-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

/*!
 * A group is `lanes` vectors of the pool. Each lane of its list holds a branch, with the
 * owner's place in the group where the path will have level 0. So one permute gives every
 * branch its owner's value. All groups take a step before any takes the next, which hides
 * the latency of a step.
 */
template <int Words, class Shape>
class pooled_search
{
public:
    HWY_INLINE pooled_search(search_pool& pool, const workspace& alone, findings& found)
        : d_pool(pool), d_systems(pool.waiting), d_alone(alone), d_found(found),
          d_shape(pool.size), d_groups((pool.count + lanes - 1) / lanes)
    {
    }

    HWY_INLINE void run()
    {
        const auto all_take = [this](auto step) HWY_ATTR {
            for (int group = 0; group < d_groups; ++group)
                step(group);
        };
        const auto second_stream = level_below<2>(d_shape.root_level());
        StoreU(Set(d, -1), d, d_pool.radii + d_pool.count);
        // The numbers are the steps in ulbc.cc. Step 1: the root's children in the
        // radius.
        all_take([&](int group) HWY_ATTR { count_first_stream(group); });
        // Departure B: complete the first stream's promising branches greedily, and
        // shrink the radius to the nearest point that they reach.
        if (d_pool.completes_first_stream) {
            all_take([&](int group) HWY_ATTR { pick_promising(group); });
            for_levels_from(second_stream, [&](int level) HWY_ATTR {
                if (level % 2 == 1 && level > 1)
                    all_take([&](int group)
                                 HWY_ATTR { advance_promising(group, level); });
            });
            all_take([&](int group) HWY_ATTR { count_promising(group); });
            all_take([&](int group) HWY_ATTR { reach_leaves(group, spare); });
            all_take([&](int group) HWY_ATTR { take_points(group); });
        }
        // Steps 3 and 5 for the first stream, then steps 2, 3 and 5 for each level. A
        // vector that needs step 4 leaves the pool in count_nodes().
        all_take([&](int group) HWY_ATTR { list_first_stream(group); });
        for_levels_from(second_stream, [&](int level) HWY_ATTR {
            if (level > 0)
                all_take([&](int group) HWY_ATTR { count_nodes(group, level); });
            if (level > 1) {
                all_take([&](int group) HWY_ATTR { prepare(group, level); });
                all_take([&](int group) HWY_ATTR { extend(group, level); });
            }
        });
        // Departure C slices the last stream, and step 6 takes the nearest leaf.
        all_take([&](int group) HWY_ATTR { reach_leaves(group, parents_of(1)); });
        all_take([&](int group) HWY_ATTR { take_points(group); });
        for (int i = 0, count = d_pool.count; i < count; ++i) {
            const std::uint32_t place = d_pool.places[i];
            for (int w = 0; w < Words; ++w)
                d_found.words[w][place] = d_pool.words[w][i];
            d_found.nodes[place] =
                d_shape.levels() + d_pool.nodes[i] + d_pool.completion_nodes[i];
        }
    }

private:
    using list = branch_list<Words>;
    //! Whole paths, and then a word with the owner.
    using point_list = branch_list<Words + 1>;
    static constexpr int most_groups = batch_size / lanes;

    //! Gives each branch its owner's lane of a vector, or of a group's part of a row.
    class owners
    {
    public:
        HWY_INLINE owners(int group, const branches<Words>& b)
            : d_first(group * lanes),
              d_lanes(IndicesFromVec(d, BitCast(di, And(b.words[0], Set(du, lanes - 1)))))
        {
        }
        HWY_INLINE vec operator()(vec values) const
        {
            return TableLookupLanes(values, d_lanes);
        }
        HWY_INLINE vec operator()(const float* row) const
        {
            return (*this)(Load(d, row + d_first));
        }

    private:
        int d_first;
        decltype(IndicesFromVec(d, Zero(di))) d_lanes;
    };

    // The workspace's lists. The first two take turns to hold a level's parents.
    static constexpr int parents_of(int level) { return level & 1; }
    static constexpr int children_of(int level) { return parents_of(level - 1); }
    static constexpr int spare = 2;

    struct part {
        std::ptrdiff_t start, size;
    };

    template <class List = list>
    HWY_INLINE List part_of(int which, int group) const
    {
        return {d_pool.shared, which, d_parts[which][group].size,
                d_parts[which][group].start};
    }

    //! Makes a group's part of a list, after that of the group before and its infinities.
    template <class List = list, class Fill>
    HWY_INLINE void fill_part(int which, int group, Fill fill)
    {
        const part before = group > 0 ? d_parts[which][group - 1] : part{-lanes, 0};
        const auto start = before.start + (before.size + 2 * lanes - 1) / lanes * lanes;
        List branches(d_pool.shared, which, 0, start);
        fill(branches);
        branches.close();
        d_parts[which][group] = {start, branches.size};
    }

    //! Three values for each parent.
    HWY_INLINE branch_list<2> notes_on(int group, int level) const
    {
        return {d_pool.shared, spare, 0, d_parts[parents_of(level)][group].start};
    }

    //! The first stream needs no list of parents, so here each lane holds a vector.
    struct first_stream {
        vec imag[max_axis_size]; //!< the cost of each child
        vec real[max_axis_size];
        vec radius;

        HWY_INLINE first_stream(const search_pool& pool, const Shape& shape, int group)
            : radius(Load(d, pool.radii + group * lanes))
        {
            const auto entry = [group](const float* row)
                                   HWY_ATTR { return Load(d, row + group * lanes); };
            const auto cost = [&](int level, int index) HWY_ATTR {
                return child_cost(shape, entry(pool.waiting.y(level)),
                                  entry(pool.waiting.diagonal(level)),
                                  entry(pool.waiting.ridge), Set(d, shape.value(index)));
            };
            for (int index = 0; index < shape.axis_size(); ++index) {
                imag[index] = cost(shape.root_level(), index);
                real[index] = cost(shape.root_level() - 1, index);
            }
        }

        //! Lists the branches with a metric above `low` and within `high`.
        HWY_INLINE void write(const Shape& shape, vec low, vec high, list& to) const
        {
            auto roots = branches<Words>::root();
            roots.words[0] = Iota(du, 0);
            for (int a = 0; a < shape.axis_size(); ++a) {
                if (shape.axis_size() > 4 && AllFalse(d, Le(imag[a], high)))
                    continue;
                for (int b = 0; b < shape.axis_size(); ++b) {
                    const auto branch =
                        roots.extended(path(16 * a + b) << (4 * (shape.root_level() - 1)),
                                       Add(imag[a], real[b]));
                    to.append(branch,
                              And(Gt(branch.metric, low), Le(branch.metric, high)));
                }
            }
        }
    };

    HWY_INLINE void count_first_stream(int group)
    {
        const first_stream top(d_pool, d_shape, group);
        auto counts = Zero(di);
        for (int index = 0; index < d_shape.axis_size(); ++index)
            counts =
                Sub(counts, BitCast(di, VecFromMask(d, Le(top.imag[index], top.radius))));
        fill_part(parents_of(d_shape.root_level()), group, [](list&) {});
        Store(Zero(di), di, d_pool.nodes + group * lanes);
        Store(Zero(di), di, d_pool.completion_nodes + group * lanes);
        // The root is a parent too.
        add_nodes(group, d_shape.root_level(), Add(counts, Set(di, 1)),
                  d_pool.survivors[0] + 1);
    }

    //! A branch that has spent more than 0.3 of the radius on one stream seldom leads to
    //! a nearer point, and the best branch leads to the Babai point.
    HWY_INLINE void pick_promising(int group)
    {
        const first_stream top(d_pool, d_shape, group);
        vec imag = Inf(d);
        vec real = Inf(d);
        for (int index = 0; index < d_shape.axis_size(); ++index) {
            imag = Min(imag, top.imag[index]);
            real = Min(real, top.real[index]);
        }
        fill_part(spare, group, [&](list& picked) HWY_ATTR {
            top.write(d_shape, Add(imag, real), Mul(top.radius, Set(d, 0.3F)), picked);
        });
    }

    HWY_INLINE void list_first_stream(int group)
    {
        const first_stream top(d_pool, d_shape, group);
        fill_part(parents_of(d_shape.root_level() - 2), group,
                  [&](list& survivors) HWY_ATTR {
                      top.write(d_shape, Set(d, -1), top.radius, survivors);
                  });
    }

    //! Notes each parent's target, diagonal and radius, so that extend() need not wait.
    HWY_INLINE void prepare(int group, int level)
    {
        const list parents = part_of(parents_of(level), group);
        const auto notes = notes_on(group, level);
        for (std::ptrdiff_t i = 0; i < parents.size; i += lanes) {
            const branches<Words> b = parents.load(i);
            const owners own(group, b);
            Store(target_at(d_systems, d_shape, level, b.amplitudes(d_shape), own), d,
                  notes.metrics + i);
            Store(BitCast(du, own(d_systems.diagonal(level))), du, notes.words[0] + i);
            Store(BitCast(du, own(d_pool.radii)), du, notes.words[1] + i);
        }
    }

    HWY_INLINE void extend(int group, int level)
    {
        const list parents = part_of(parents_of(level), group);
        const auto notes = notes_on(group, level);
        fill_part(children_of(level), group, [&](list& children) HWY_ATTR {
            for (std::ptrdiff_t i = 0; i < parents.size; i += lanes) {
                const branches<Words> b = parents.load(i);
                const branches<2> note = notes.load(i);
                for (int index = 0; index < d_shape.axis_size(); ++index)
                    children.append_child(
                        d_shape, level, index, b, note.metric, BitCast(d, note.words[0]),
                        owners(group, b)(d_systems.ridge), BitCast(d, note.words[1]));
            }
        });
    }

    //! Takes branches to their nearest child at both levels of the stream that `first`
    //! begins.
    HWY_INLINE void
    descend(int first, const owners& own, vec gain, branches<Words>& b) const
    {
        const auto values = b.amplitudes(d_shape);
        for (int level = first; level >= first - 1; --level)
            take_nearest_child(
                d_shape, level, target_at(d_systems, d_shape, level, values, own),
                own(gain), own(d_systems.diagonal(level)), own(d_systems.ridge), b);
    }

    HWY_INLINE vec gain_at(int group, int level) const
    {
        return slicing_gain(Load(d, d_systems.diagonal(level) + group * lanes),
                            Load(d, d_systems.ridge + group * lanes));
    }

    //! Each is about to need a node at both levels of a stream.
    HWY_INLINE void count_promising(int group)
    {
        std::int32_t* nodes = d_pool.completion_nodes + group * lanes;
        const auto count = branches_by_owner(part_of(spare, group));
        Store(Add(Load(di, nodes), Add(count, count)), di, nodes);
    }

    HWY_INLINE void advance_promising(int group, int level)
    {
        count_promising(group);
        const vec gain = gain_at(group, level);
        list promising = part_of(spare, group);
        promising.keep_within([&](branches<Words>& b) HWY_ATTR {
            const owners own(group, b);
            descend(level, own, gain, b);
            return own(d_pool.radii);
        });
        d_parts[spare][group].size = promising.size;
    }

    //! Descends the last stream, and lists the points that are inside the radius.
    HWY_INLINE void reach_leaves(int group, int which)
    {
        const vec gain = gain_at(group, 0);
        const list parents = part_of(which, group);
        fill_part<point_list>(children_of(1), group, [&](point_list& points) HWY_ATTR {
            for (std::ptrdiff_t i = 0; i < parents.size; i += lanes) {
                branches<Words> b = parents.load(i);
                const owners own(group, b);
                branches<Words + 1> leaf;
                leaf.words[Words] = And(b.words[0], Set(du, 15));
                b.words[0] = Xor(b.words[0], leaf.words[Words]);
                descend(1, own, gain, b);
                leaf.metric = b.metric;
                for (int w = 0; w < Words; ++w)
                    leaf.words[w] = b.words[w];
                points.append(leaf, Lt(leaf.metric, own(d_pool.radii)));
            }
        });
    }

    //! Gives each owner the nearest of the points that reach_leaves() has listed.
    HWY_INLINE void take_points(int group)
    {
        const auto points = part_of<point_list>(children_of(1), group);
        const int first = group * lanes;
        vec radius = Load(d, d_pool.radii + first);
        word_vec words[Words];
        for (int w = 0; w < Words; ++w)
            words[w] = Load(du, d_pool.words[w] + first);
        for (std::ptrdiff_t i = 0; i < points.size; ++i) {
            auto lower = FirstN(du, 0);
            for (int w = 0; w < Words; ++w) {
                const word_vec word = Set(du, points.words[w][i]);
                lower = Or(Lt(word, words[w]), And(Eq(word, words[w]), lower));
            }
            const vec metric = Set(d, points.metrics[i]);
            const auto wins = And(
                RebindMask(d, Eq(Set(du, points.words[Words][i]), Iota(du, 0))),
                Or(Lt(metric, radius), And(Eq(metric, radius), RebindMask(d, lower))));
            radius = IfThenElse(wins, metric, radius);
            for (int w = 0; w < Words; ++w)
                words[w] = IfThenElse(RebindMask(du, wins), Set(du, points.words[w][i]),
                                      words[w]);
        }
        Store(radius, d, d_pool.radii + first);
        for (int w = 0; w < Words; ++w)
            Store(words[w], du, d_pool.words[w] + first);
    }

    HWY_INLINE static auto branches_by_owner(const list& all)
    {
        auto counts = Zero(di);
        for (std::ptrdiff_t i = 0; i < all.size; ++i) {
            const auto owner = And(Set(du, all.words[0][i]), Set(du, 15));
            counts = Sub(counts, BitCast(di, VecFromMask(du, Eq(owner, Iota(du, 0)))));
        }
        return counts;
    }

    HWY_INLINE void count_nodes(int group, int level)
    {
        const int m = d_pool.survivors[d_shape.root_level() - level - 1];
        add_nodes(group, level, branches_by_owner(part_of(parents_of(level), group)),
                  std::min(m, search_pool::most_shared));
    }

    //! Counts the parents' children, or their two nodes in the last stream. Vectors with
    //! more than `most` parents leave instead.
    HWY_INLINE void
    add_nodes(int group, int level, hn::Vec<decltype(di)> parents, int most)
    {
        if (const auto leaving = Gt(parents, Set(di, most));
            HWY_UNLIKELY(!AllFalse(di, leaving))) {
            HWY_ALIGN std::int32_t by_owner[lanes];
            Store(parents, di, by_owner);
            send_away(group, level, by_owner, most);
            parents = IfThenZeroElse(leaving, parents);
        }
        std::int32_t* nodes = d_pool.nodes + group * lanes;
        Store(Add(Load(di, nodes),
                  ShiftLeftSame(parents, level > 1 ? d_shape.axis_bits() : 1)),
              di, nodes);
    }

    HWY_NOINLINE void
    send_away(int group, int level, const std::int32_t* counts, int most)
    {
        for (int owner = 0; owner < lanes; ++owner)
            if (counts[owner] > most)
                search_alone(group, level, owner);
        list parents = part_of(parents_of(level), group);
        parents.keep_within([&](const branches<Words>& b)
                                HWY_ATTR { return owners(group, b)(d_pool.radii); });
        d_parts[parents_of(level)][group].size = parents.size;
    }

    HWY_INLINE void search_alone(int group, int level, int owner)
    {
        const list parents = part_of(parents_of(level), group);
        list own(d_alone, 0);
        for (std::ptrdiff_t i = 0; i < parents.size; i += lanes) {
            branches<Words> b = parents.load(i);
            b.words[0] = Xor(b.words[0], Set(du, owner));
            const auto owned = Eq(And(b.words[0], Set(du, 15)), Zero(du));
            own.append(b, And(RebindMask(d, owned), Lt(b.metric, Inf(d))));
        }
        const int at = group * lanes + owner;
        tile& t = d_pool.lone_tile;
        for (int row = 0; row < tile::rows_of(d_shape.levels() / 2); ++row)
            t.rows[row][0] = d_systems.rows[row][at];
        t.ridge[0] = d_systems.ridge[at];

        const point known{d_pool.words[0][at] | path{d_pool.words[1][at]} << 32,
                          d_pool.radii[at]};
        const head_start done{d_shape.root_level() - level, static_cast<int>(own.size),
                              d_pool.nodes[at]};
        finding result;
        search_list(t, 0,
                    {d_pool.survivors.data(), pruning::shrinking_radius, known, false, 0,
                     0, done},
                    d_alone, result);
        for (int w = 0; w < Words; ++w)
            d_pool.words[w][at] =
                static_cast<std::uint32_t>(result.best.indices >> (32 * w));
        d_pool.nodes[at] = result.nodes;
        d_pool.radii[at] = -1;
    }

    search_pool& d_pool;
    const systems<search_pool::width>& d_systems;
    const workspace& d_alone;
    findings& d_found;
    const Shape d_shape;
    const int d_groups;
    part d_parts[3][most_groups];
};

template <int Words, class Shape>
HWY_FLATTEN void search_sized(search_pool& pool, const workspace& alone, findings& found)
{
    pooled_search<Words, Shape>(pool, alone, found).run();
}

void search_pool_of_any_size(search_pool& pool, const workspace& alone, findings& found)
{
    if (tree_shape<true>::fits(pool.size))
        search_sized<1, tree_shape<true>>(pool, alone, found);
    else if (pool.size.levels <= 8)
        search_sized<1, tree_shape<>>(pool, alone, found);
    else
        search_sized<2, tree_shape<>>(pool, alone, found);
    pool.count = 0;
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(search_pool_of_any_size);

void search_pooled(search_pool& pool, const workspace& alone, findings& found)
{
    if (pool.count > 0) // never with one stream, whose Babai point is always proven
        ULBC_DISPATCH(search_pool_of_any_size)(pool, alone, found);
}

} // namespace gr::ulbc::detection
#endif
