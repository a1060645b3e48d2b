// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include <cstdint>

/*
 * The detectors work on the real form of the paper's eq. (2), reduced to y = R x + n.
 * Level 2 * tx - 1 is next to the root and level 0 holds the leaves. Levels 2k and 2k + 1
 * are the real and imaginary part of one stream, and R has a zero between them.
 * Amplitudes are in units of their spacing, so index i of q is the value i - (q - 1) / 2.
 *
 * Every kernel computes a child's metric with the same operations in the same order, and
 * none fuses a multiplication with an addition. So the Babai path meets its own distance
 * exactly, and decisions and node counts are the same on every instruction set.
 */
namespace gr::ulbc::detection {

constexpr int tile_size = 16;
constexpr int max_levels = 2 * max_tx;
constexpr int max_axis_size = 16;
constexpr int max_axis_bits = 4;

//! One value for each vector of a tile: what the lanes of a SIMD vector hold.
template <class T>
using per_vector = T[tile_size];

//! The triangular systems of up to tile_size vectors, each scaled to a size near one.
struct alignas(64) tile {
    per_vector<float> r[max_levels]
                       [max_levels]; //!< by row and column, right of the row's stream
    per_vector<float> diagonal[max_tx];
    per_vector<float> y[max_levels];
    per_vector<float> noise; //!< never zero
    //! R'R = H'H + ridge I. Metrics take the ridge's term out again, and so stay exact.
    per_vector<float> ridge;
    per_vector<std::int32_t> antenna[max_tx]; //!< of each pair of levels
    per_vector<std::int32_t> erased;
    int levels;
    int axis_bits;
};

//! The size of a tile's trees. Kernels fix it at compile time for the paper's link; 0
//! takes it from the tile.
template <int Levels = 0, int AxisSize = 0>
class tree_shape
{
public:
    explicit tree_shape(const tile& t) : d_levels(t.levels), d_axis_size(1 << t.axis_bits)
    {
    }

    int levels() const { return Levels ? Levels : d_levels; }
    int axis_size() const { return AxisSize ? AxisSize : d_axis_size; }
    float centre() const { return 0.5F * static_cast<float>(axis_size() - 1); }
    float value(int index) const { return static_cast<float>(index) - centre(); }
    //! Times the ridge, what a child adds to cancel it. Never negative.
    float ridge_refund(int index) const
    {
        return centre() * centre() - value(index) * value(index);
    }

private:
    int d_levels;
    int d_axis_size;
};

//! The index chosen at each level, four bits a level, level 0 lowest.
using path = std::uint64_t;

constexpr int index_at(path p, int level)
{
    return static_cast<int>(p >> (4 * level) & 15);
}

//! The Gray code of every index of a path. Where two of these differ, the labels differ.
constexpr path gray(path p) { return p ^ (p >> 1 & 0x7777777777777777); }

struct point {
    path indices;
    float distance;
};

//! What a search found for one vector.
struct finding {
    point best;
    int nodes;
    bool truncated;
    //! Soft output: the distance of the nearest point found in which a bit differs from
    //! the best, or infinity. Entry level * axis_bits + b is for bit b, the lowest first.
    alignas(64) float rival[max_levels * max_axis_bits];
};

//! The metrics of all children at `level` of the node with these indices above it.
template <class Shape>
inline void child_metrics(const tile& t,
                          const Shape& shape,
                          int lane,
                          int level,
                          const point& parent,
                          float* metrics)
{
    float target = t.y[level][lane];
    for (int above = shape.levels() - 1; above > (level | 1); --above)
        target -= t.r[level][above][lane] * shape.value(index_at(parent.indices, above));
    for (int child = 0; child < shape.axis_size(); ++child) {
        const float error = target - t.diagonal[level / 2][lane] * shape.value(child);
        metrics[child] =
            parent.distance + (t.ridge[lane] * shape.ridge_refund(child) + error * error);
    }
}

} // namespace gr::ulbc::detection
