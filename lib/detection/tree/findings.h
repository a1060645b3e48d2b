// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tree/babai_points.h"

namespace gr::ulbc::detection {

//! How many vectors are searched before their results are written.
constexpr int batch_size = 16 * tile_size;

//! What the searches found for a batch of vectors.
struct alignas(64) findings {
    //! Makes the tile the batch's vectors from `first` on, with nothing found yet.
    void open(const tile& t, int first);
    //! Takes the tile's Babai points for its results.
    void accept(const babai_points& points, int first, int nodes_each);
    void set_path(int at, path indices)
    {
        words[0][at] = static_cast<std::uint32_t>(indices);
        words[1][at] = static_cast<std::uint32_t>(indices >> 32);
    }

    std::uint32_t words[2][batch_size];
    std::uint32_t antennas[batch_size];
    std::int32_t erased[batch_size]; //!< 0 or -1
    std::int32_t nodes[batch_size];
    std::uint8_t truncated[batch_size];
    //! Soft output: each vector's LLRs without their signs, in finding::counter_metric's
    //! order.
    std::vector<float> magnitudes;
};

struct output_form {
    tree_size size;
    float spacing;
    bool soft;
};

//! Writes `count` results in the caller's antenna order, and returns their sums.
detector_counts write_findings(const findings& found,
                               const output_form& form,
                               int count,
                               const detector_output& out);

} // namespace gr::ulbc::detection
