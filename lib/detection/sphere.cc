// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/sphere.h"

#include <cmath>

namespace gr::ulbc::detection {
namespace {

class sphere_search
{
public:
    sphere_search(const tile& t, int lane, const sphere_request& request, finding& out)
        : d_tile(t), d_lane(lane), d_request(request), d_out(out)
    {
        out.best = {0, INFINITY};
        out.nodes = 0;
        if (request.soft)
            std::fill_n(out.rival, t.size.levels * t.size.axis_bits, INFINITY);
    }

    //! The metric is convex in the index, so the children in order of distance are found
    //! by walking outwards from the nearest.
    void visit(int level,
               const point& parent) // NOLINT(misc-no-recursion): 16 deep at most
    {
        const tree_shape<> shape(d_tile.size);
        const int size = shape.axis_size();
        float metrics[max_axis_size];
        child_metrics(d_tile, shape, d_lane, level, parent, metrics);
        int child = static_cast<int>(std::min_element(metrics, metrics + size) - metrics);
        int left = child - 1;
        int right = child + 1;
        while (true) {
            if (d_out.nodes == d_request.node_budget) {
                d_out.truncated = true;
                return;
            }
            ++d_out.nodes;
            const point node{parent.indices | path(child) << (4 * level), metrics[child]};
            if (node.distance >= radius(parent, level + 1))
                return;
            if (level == 0)
                take_leaf(node);
            else if (node.distance < radius(node, level))
                visit(level - 1, node);

            if (left < 0 && right == size)
                return;
            const bool go_left =
                right == size || (left >= 0 && metrics[left] <= metrics[right]);
            child = go_left ? left-- : right++;
        }
    }

private:
    //! How near a leaf under this node at `level` must be to change the result: it can
    //! be a rival in the open bits, and in those where the node differs from the best.
    float radius(const point& node, int level) const
    {
        float reach = d_out.best.distance;
        if (!d_request.soft)
            return reach;
        const path differing = gray(node.indices ^ d_out.best.indices);
        for (int at = 0; at < d_tile.size.levels; ++at)
            for (int bit = 0; bit < d_tile.size.axis_bits; ++bit)
                if (at < level || (index_at(differing, at) >> bit & 1))
                    reach =
                        std::max(reach, d_out.rival[at * d_tile.size.axis_bits + bit]);
        return std::min(reach, d_out.best.distance + d_request.slack);
    }

    void take_leaf(point leaf)
    {
        if (leaf.distance < d_out.best.distance)
            std::swap(leaf, d_out.best);
        if (!d_request.soft)
            return;
        // A dethroned best point is nearer than every rival,
        // so the minimum serves it too.
        const path differing = gray(leaf.indices ^ d_out.best.indices);
        for (int at = 0; at < d_tile.size.levels; ++at) {
            for (int bit = 0; bit < d_tile.size.axis_bits; ++bit) {
                float& rival = d_out.rival[at * d_tile.size.axis_bits + bit];
                if (index_at(differing, at) >> bit & 1)
                    rival = std::min(rival, leaf.distance);
            }
        }
    }

    const tile& d_tile;
    int d_lane;
    const sphere_request& d_request;
    finding& d_out;
};

} // namespace

void search_sphere(const tile& t, int lane, const sphere_request& request, finding& out)
{
    sphere_search(t, lane, request, out).visit(t.size.levels - 1, {0, 0});
}

} // namespace gr::ulbc::detection
