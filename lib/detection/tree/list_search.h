// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tree/workspace.h"

#include <limits>

namespace gr::ulbc::detection {

constexpr point no_point{0, std::numeric_limits<float>::infinity()};

//! What, beside M and the distance of the known point, removes branches.
enum class pruning {
    nothing_more,
    //! A long list's best branch is completed to a point, which may shrink the radius.
    //! Its nodes are paid for with those that the radius has saved, so eq. (7) holds.
    //! For hard output, the last stream takes each parent's nearest child alone: its two
    //! levels are independent, so no other child can lead to a nearer point. Slicing
    //! knows no priors, so it is left out with them.
    shrinking_radius,
    lone_first_survivor, //!< the paper's step 1: one survivor at the top ends the search
    noise_threshold,     //!< at each level, the best metric plus `threshold`
    decision_feedback,   //!< at each level, the best branch is completed to a point
};

//! The part of a search that has been done. Its branches are in the workspace's first
//! list.
struct head_start {
    int depth; //!< 0 for none
    int branches;
    int nodes;
};

struct search_request {
    const int* survivors; //!< for each level, from the root
    pruning rule;
    point known; //!< its distance is the radius; returned if nothing nearer is found
    bool soft;
    float slack; //!< added to every radius, so that counter-hypotheses survive
    float threshold;
    head_start done{};
};

//! Lists for a level's parents, their targets and their children.
inline workspace search_workspace(int most_children) { return {3, most_children, 2}; }

//! Breadth-first search of one vector's tree, with at most M survivors a level. Every
//! leaf that is reached takes part in the result, so the last level's M has no effect.
void search_list(const tile& t,
                 int lane,
                 const search_request& request,
                 const workspace& memory,
                 finding& out);

} // namespace gr::ulbc::detection
