// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include <cstdint>
#include <type_traits>

/*
 * The detectors work on the real form of the paper's eq. (2), reduced to y = R x + n.
 * Level 2 * tx - 1 is next to the root and level 0 holds the leaves. Levels 2k and 2k + 1
 * are the real and imaginary part of one stream, and R has a zero between them.
 * Amplitudes are in units of their spacing, so index i of q is the value i - (q - 1) / 2.
 *
 * Every kernel computes a child's metric with the same operations in the same order, and
 * none fuses a multiplication with an addition. So the Babai path meets its own distance
 * exactly, and decisions and node counts are the same on every instruction set. The order
 * of a list is not, so of two branches with one metric, the lower path always wins.
 */
namespace gr::ulbc::detection {

constexpr int max_lanes = 16;
constexpr int tile_size = 32;
constexpr int max_levels = 2 * max_tx;
constexpr int max_axis_size = 16;
constexpr int max_axis_bits = 4;

//! One value for each vector of a tile: what the lanes of a SIMD vector hold.
template <class T>
using per_vector = T[tile_size];

/*!
 * The triangular systems of up to Width vectors. A stream's rows are its column of the
 * complex R and then its y, so the rows that are in use come first, without gaps.
 */
template <int Width>
struct alignas(64) systems {
    static constexpr int rows_of(int streams) { return streams * (streams + 2); }

    //! Of the real part. The imaginary part follows.
    static constexpr int r_row(int stream, int above)
    {
        return rows_of(above) + 2 * stream;
    }
    static constexpr int diagonal_row(int level) { return r_row(level / 2, level / 2); }
    static constexpr int y_row(int level) { return diagonal_row(level) + 1 + level % 2; }

    const float* diagonal(int level) const { return rows[diagonal_row(level)]; }
    const float* y(int level) const { return rows[y_row(level)]; }

    float rows[max_tx * (max_tx + 2)][Width];
    //! R'R = H'H + ridge I. Metrics take the ridge's term out again, and so stay exact.
    float ridge[Width];
};

//! What all trees of a detector have in common.
struct tree_size {
    int levels;
    int axis_bits;
    bool ridged;
    bool with_priors = false;
};

//! What a priori LLRs add to a child's metric: the noise variance times the sum of those
//! that its label disagrees with. Never negative, so metrics still grow along a path.
struct alignas(64) prior_costs {
    per_vector<float> of[max_levels][max_axis_size];
};

struct tile : systems<tile_size> {
    per_vector<float> noise;            //!< never zero
    per_vector<std::uint32_t> antennas; //!< of each stream, four bits a stream
    per_vector<std::int32_t> erased;
    tree_size size;
    const prior_costs* priors; //!< if size.with_priors
};

//! A tree_size for kernels, which fix it at compile time for 4x4 16-QAM.
template <bool Fixed4x4Qam16 = false>
class tree_shape
{
public:
    static constexpr bool fixed = Fixed4x4Qam16;

    explicit tree_shape(const tree_size& size) : d_size(size) {}

    //! Whether the trees are those of 4x4 16-QAM, without regularisation or priors.
    static bool fits(const tree_size& size)
    {
        return size.levels == 8 && size.axis_bits == 2 && !size.ridged &&
               !size.with_priors;
    }

    auto root_level() const
    {
        if constexpr (Fixed4x4Qam16)
            return std::integral_constant<int, 7>();
        else
            return d_size.levels - 1;
    }
    int levels() const { return root_level() + 1; }
    int axis_bits() const { return Fixed4x4Qam16 ? 2 : d_size.axis_bits; }
    bool ridged() const { return !Fixed4x4Qam16 && d_size.ridged; }
    bool with_priors() const { return !Fixed4x4Qam16 && d_size.with_priors; }
    int axis_size() const { return 1 << axis_bits(); }
    float centre() const { return 0.5F * static_cast<float>(axis_size() - 1); }
    float value(int index) const { return static_cast<float>(index) - centre(); }
    //! Times the ridge, the term that takes the regularisation out of a child's metric.
    //! A constant is added, so that it is never negative.
    float regularisation_correction(int index) const
    {
        return centre() * centre() - value(index) * value(index);
    }

private:
    tree_size d_size;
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
    //! Soft output: each bit's counter-hypothesis metric, that of the nearest point found
    //! in which the bit differs from the best, or infinity.
    //! Entry level * axis_bits + b is for bit b, the lowest first.
    alignas(64) float counter_metric[max_levels * max_axis_bits];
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
    float target = t.y(level)[lane];
    for (int above = shape.levels() / 2 - 1; above > level / 2; --above) {
        const float real = t.rows[t.r_row(level / 2, above)][lane];
        const float imag = t.rows[t.r_row(level / 2, above) + 1][lane];
        const float straight =
            shape.value(index_at(parent.indices, 2 * above + level % 2));
        const float crossed =
            shape.value(index_at(parent.indices, 2 * above + 1 - level % 2));
        target -= real * straight + (level % 2 ? imag : -imag) * crossed;
    }
    for (int child = 0; child < shape.axis_size(); ++child) {
        const float error = target - t.diagonal(level)[lane] * shape.value(child);
        const float cost =
            t.ridge[lane] * shape.regularisation_correction(child) + error * error;
        metrics[child] =
            parent.distance +
            (shape.with_priors() ? cost + t.priors->of[level][child][lane] : cost);
    }
}

} // namespace gr::ulbc::detection
