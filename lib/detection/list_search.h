// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tile.h"

#include <volk/volk_alloc.hh>

#include <limits>

namespace gr::ulbc::detection {

constexpr point no_point{0, std::numeric_limits<float>::infinity()};

//! What, beside M and the distance of the known point, removes branches.
enum class pruning {
    nothing_more,
    //! A long list's best branch is completed to a point, which may shrink the radius.
    //! Its nodes are paid for with those that the radius has saved, so eq. (7) holds.
    shrinking_radius,
    lone_first_survivor, //!< the paper's step 1: one survivor at the top ends the search
    noise_threshold,     //!< at each level, the best metric plus `threshold`
    decision_feedback,   //!< at each level, the best branch is completed to a point
};

struct search_request {
    const int* survivors; //!< for each level, from the root
    pruning rule;
    point known; //!< its distance is the radius; returned if nothing nearer is found
    bool soft;
    float slack; //!< added to every radius, so that rivals survive for soft output
    float threshold;
};

//! Room for a level's parents and their children.
struct search_lists {
    explicit search_lists(int most_children)
        : capacity((most_children / tile_size + 3) * tile_size), metrics(2 * capacity),
          words(4 * capacity), targets(capacity)
    {
    }

    int capacity;
    volk::vector<float> metrics;
    volk::vector<std::uint32_t> words;
    volk::vector<float> targets;
};

//! Breadth-first search of one vector's tree, with at most M survivors a level. Every
//! leaf that is reached takes part in the result, so the last level's M has no effect.
void search_list(const tile& t,
                 int lane,
                 const search_request& request,
                 search_lists& lists,
                 finding& out);

} // namespace gr::ulbc::detection
