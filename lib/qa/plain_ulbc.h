// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "qa/plain_detection.h"

namespace gr::ulbc::plain {

//! Hard `ulbc` for one vector, with sorted lists. The steps and departures are ulbc.cc's.
class hard_ulbc
{
public:
    hard_ulbc(const detection::tile& t, int lane, const std::vector<int>& m)
        : d_tile(t), d_lane(lane), d_m(m), d_root(t.size.levels - 1),
          d_q(1 << t.size.axis_bits)
    {
        best = complete({0, 0}, d_root);
        proven = babai_point_is_proven();
        if (!proven)
            search();
        nodes += t.size.levels * (proven ? 2 : 1) + d_first_stream_nodes;
    }

    point best{};
    int nodes = 0;
    bool proven = false;
    bool alone = false; //!< its list outgrew M or 64, so it left the pool

private:
    using list = std::vector<point>;

    list extend(const list& parents, int level) const
    {
        return children(d_tile, d_lane, level, parents);
    }

    //! The nearest child at each level from `level` down to `last`.
    point complete(point branch, int level, int last = 0) const
    {
        for (; level >= last; --level)
            branch = extend({branch}, level).front();
        return branch;
    }

    list within_radius(list branches) const
    {
        branches.erase(
            std::remove_if(branches.begin(), branches.end(),
                           [&](const point& p) { return p.distance > best.distance; }),
            branches.end());
        return branches;
    }

    void offer(const point& leaf) { best = leaf.distance < best.distance ? leaf : best; }

    //! Departure A.
    bool babai_point_is_proven() const
    {
        point on_path{0, 0};
        for (int level = d_root; level >= 0; --level) {
            const list siblings = extend({on_path}, level);
            if (complete(siblings[1], level - 1, level / 2 * 2).distance < best.distance)
                return false;
            on_path = siblings[0];
        }
        return true;
    }

    //! Departure B at the first stream, if slicing the last stream can pay for the worst
    //! case.
    void complete_first_stream()
    {
        if (d_root < 5 ||
            (d_m[0] * d_q - 1) * (d_root - 1) >
                (d_m[d_root - 2] + d_m[d_root - 1]) * d_q - 2 * d_m[d_root - 2])
            return;
        const list all = extend(extend({{0, 0}}, d_root), d_root - 1);
        list promising;
        std::copy_if(all.begin(), all.end(), std::back_inserter(promising),
                     [&](const point& p) {
                         return p.distance > all.front().distance &&
                                p.distance <= best.distance * 0.3F;
                     });
        for (int level = d_root - 2; level > 0; level -= 2) {
            d_first_stream_nodes += 2 * static_cast<int>(promising.size());
            for (point& branch : promising)
                branch = complete(branch, level, level - 1);
            promising = within_radius(promising);
        }
        for (const point& leaf : promising)
            offer(leaf);
    }

    //! Departure B in a long list, and step 4. `level` is about to be extended.
    void thin_out(list& branches, int level, int qrdm_nodes)
    {
        const int m = d_m[d_root - level - 1];
        const int size = static_cast<int>(branches.size());
        std::sort(branches.begin(), branches.end(), [](const point& a, const point& b) {
            return std::tie(a.distance, a.indices) < std::tie(b.distance, b.indices);
        });
        if (size > 64 && level % 2 == 1 && level > 1 &&
            nodes + level + 1 + std::min(size, m) * d_q <= qrdm_nodes) {
            offer(complete(branches.front(), level));
            nodes += level + 1;
            branches = within_radius(branches);
        }
        branches.resize(std::min<std::size_t>(branches.size(), m));
    }

    void search()
    {
        list branches = within_radius(extend({{0, 0}}, d_root));
        nodes = d_q;
        int qrdm_nodes = d_q;
        alone = static_cast<int>(branches.size()) > d_m[0];
        if (!alone)
            complete_first_stream();
        for (int level = d_root - 1; level >= 0; --level) {
            const int m = d_m[d_root - level - 1];
            qrdm_nodes += m * d_q;
            alone |= level > 0 && static_cast<int>(branches.size()) > std::min(m, 64);
            if (alone)
                thin_out(branches, level, qrdm_nodes);
            nodes += static_cast<int>(branches.size()) * (level > 1 ? d_q : 1);
            if (level > 1) { // step 3
                branches = extend(branches, level);
            } else { // departure C
                for (point& branch : branches)
                    branch = complete(branch, level, level);
            }
            if (level != 1 || alone) // step 5; the pool slices both levels at once
                branches = within_radius(branches);
        }
        for (const point& leaf : branches) // step 6
            offer(leaf);
    }

    const detection::tile& d_tile;
    const int d_lane;
    const std::vector<int>& d_m;
    const int d_root;
    const int d_q; // children of a node
    int d_first_stream_nodes = 0;
};

} // namespace gr::ulbc::plain
