// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tile.h"
#include "qa/rayleigh_batch.h"

#include <Eigen/Dense>

// What the detection kernels compute, one vector at a time.
namespace gr::ulbc::plain {

using detection::point;

struct dense_system {
    dense_system(const rayleigh_batch& batch, int i)
        : h(Eigen::Map<const Eigen::MatrixXcf>(
                &batch.h[i * batch.rx * batch.tx], batch.tx, batch.rx)
                .transpose()
                .cast<std::complex<double>>()),
          r(Eigen::Map<const Eigen::VectorXcf>(&batch.r[i * batch.rx], batch.rx)
                .cast<std::complex<double>>())
    {
    }

    Eigen::MatrixXcd gram(double ridge) const
    {
        return h.adjoint().lazyProduct(h) +
               ridge * Eigen::MatrixXcd::Identity(h.cols(), h.cols());
    }

    Eigen::MatrixXcd h;
    Eigen::VectorXcd r;
};

//! The sorted QR's order: always the column that has the least left of it.
inline std::vector<int> weakest_first(Eigen::MatrixXcd gram)
{
    std::vector<int> order;
    while (static_cast<int>(order.size()) < gram.cols()) {
        int next = 0;
        gram.diagonal().real().minCoeff(&next);
        order.push_back(next);
        const Eigen::VectorXcd column = gram.col(next);
        gram -= column.lazyProduct(column.adjoint()) / column(next);
        gram(next, next) = INFINITY;
    }
    return order;
}

inline std::vector<point>
children(const detection::tile& t, int lane, int level, const std::vector<point>& parents)
{
    const detection::tree_shape<> shape(t.size);
    std::vector<point> all;
    for (const point& parent : parents) {
        float metrics[detection::max_axis_size];
        child_metrics(t, shape, lane, level, parent, metrics);
        for (int child = 0; child < shape.axis_size(); ++child)
            all.push_back(
                {parent.indices | detection::path(child) << (4 * level), metrics[child]});
    }
    std::stable_sort(all.begin(), all.end(), [](const point& a, const point& b) {
        return a.distance < b.distance;
    });
    return all;
}

//! The paper's steps: extend, order, keep the best M, cancel what is outside the radius.
inline std::vector<point> list_search(const detection::tile& t,
                                      int lane,
                                      const std::vector<int>& m,
                                      float radius,
                                      int& nodes)
{
    std::vector<point> list{{0, 0}};
    for (int level = t.size.levels - 1; level >= 0; --level) {
        list = children(t, lane, level, list);
        nodes += static_cast<int>(list.size());
        if (level > 0)
            list.resize(std::min<std::size_t>(list.size(), m[t.size.levels - 1 - level]));
        while (!list.empty() && list.back().distance > radius)
            list.pop_back();
    }
    return list;
}

} // namespace gr::ulbc::plain
