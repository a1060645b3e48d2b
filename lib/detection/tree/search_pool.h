// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/settings.h"
#include "detection/tree/findings.h"
#include "detection/tree/workspace.h"

namespace gr::ulbc::detection {

//! The vectors of a batch that await search_pooled(), packed without gaps.
struct search_pool {
    static constexpr int most_shared = 64; //!< branches of one vector
    static constexpr int width = batch_size + max_lanes;

    explicit search_pool(const settings& chosen);

    tree_size size;
    std::vector<int> survivors;
    bool completes_first_stream;

    int count = 0;
    systems<width> waiting{};
    alignas(64) std::uint32_t places[width]{};   //!< in the batch
    alignas(64) std::uint32_t words[2][width]{}; //!< of the nearest point so far
    alignas(64) float radii[width]{};            //!< negative once a vector has left
    alignas(64) std::int32_t nodes[width]{};
    alignas(64) std::int32_t completion_nodes[width]{};
    workspace shared;
    tile lone_tile{};
};

//! Adds those of the tile's `count` vectors that need a search. The tile's first vector
//! has the place `first` in the batch.
void add_unproven(
    const tile& t, const babai_points& babai, int first, int count, search_pool& pool);

} // namespace gr::ulbc::detection
