// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tile.h"

namespace gr::ulbc::detection {

struct sphere_request {
    bool soft;
    float slack; //!< rivals further than this beyond the best point are not looked for
    int node_budget;
};

//! Schnorr-Euchner depth-first search of one vector's tree, from an infinite radius. With
//! soft output it is a single tree search for the best point and all its rivals.
void search_sphere(const tile& t, int lane, const sphere_request& request, finding& out);

} // namespace gr::ulbc::detection
