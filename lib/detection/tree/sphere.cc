// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * The sphere decoder: a Schnorr-Euchner depth-first search from an infinite radius.
 * E. Agrell, T. Eriksson, A. Vardy and K. Zeger, "Closest point search in lattices", IEEE
 * Trans. Inf. Theory, 2002. With soft output, a single tree search finds the best point
 * and every counter-hypothesis.
 */
#include "detection/tree/tree_detector.h"

#include <cmath>

namespace gr::ulbc::detection {
namespace {

struct sphere_request {
    bool soft;
    float slack; //!< counter-hypotheses further than this beyond the best are not looked
                 //!< for
    int node_budget;
};

class sphere_search
{
public:
    sphere_search(const tile& t, int lane, const sphere_request& request, finding& out)
        : d_tile(t), d_lane(lane), d_request(request), d_out(out)
    {
        out.best = {0, INFINITY};
        out.nodes = 0;
        if (request.soft)
            std::fill_n(out.counter_metric, t.size.levels * t.size.axis_bits, INFINITY);
    }

    void visit(int level,
               const point& parent) // NOLINT(misc-no-recursion): 16 deep at most
    {
        const tree_shape<> shape(d_tile.size);
        const int size = shape.axis_size();
        float metrics[max_axis_size];
        child_metrics(d_tile, shape, d_lane, level, parent, metrics);
        // The children in order of their metrics. Priors rule out the usual zigzag.
        for (int left = size; left > 0; --left) {
            const auto child = std::min_element(metrics, metrics + size) - metrics;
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
            metrics[child] = INFINITY;
        }
    }

private:
    //! How near a leaf under this node at `level` must be to change the result: it can
    //! be a counter-hypothesis in the open bits, and in those where the node differs from
    //! the best.
    float radius(const point& node, int level) const
    {
        float reach = d_out.best.distance;
        if (!d_request.soft)
            return reach;
        const path differing = gray(node.indices ^ d_out.best.indices);
        for (int at = 0; at < d_tile.size.levels; ++at)
            for (int bit = 0; bit < d_tile.size.axis_bits; ++bit)
                if (at < level || (index_at(differing, at) >> bit & 1))
                    reach = std::max(
                        reach, d_out.counter_metric[at * d_tile.size.axis_bits + bit]);
        return std::min(reach, d_out.best.distance + d_request.slack);
    }

    void take_leaf(point leaf)
    {
        if (leaf.distance < d_out.best.distance)
            std::swap(leaf, d_out.best);
        if (!d_request.soft)
            return;
        // A replaced best point is nearer than every counter-hypothesis, so the same
        // minimum also handles that case.
        const path differing = gray(leaf.indices ^ d_out.best.indices);
        for (int at = 0; at < d_tile.size.levels; ++at) {
            for (int bit = 0; bit < d_tile.size.axis_bits; ++bit) {
                float& counter = d_out.counter_metric[at * d_tile.size.axis_bits + bit];
                if (index_at(differing, at) >> bit & 1)
                    counter = std::min(counter, leaf.distance);
            }
        }
    }

    const tile& d_tile;
    int d_lane;
    const sphere_request& d_request;
    finding& d_out;
};

class sphere_detector : public tree_detector
{
public:
    using tree_detector::tree_detector;

private:
    void search(int lane) override
    {
        const detector_options& options = d_settings.options;
        const sphere_request request{options.soft, slack(lane), options.node_budget};
        sphere_search(d_tile, lane, request, d_found).visit(levels() - 1, {0, 0});
    }
};

} // namespace

detector_pointer make_sphere(const detector_shape& shape, const detector_options& options)
{
    traits needs;
    needs.exact_llrs = needs.takes_priors = true;
    return std::make_unique<sphere_detector>(shape, options, needs);
}

} // namespace gr::ulbc::detection
