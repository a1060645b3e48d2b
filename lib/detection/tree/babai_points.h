// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tile.h"

namespace gr::ulbc::detection {

struct alignas(64) babai_points {
    per_vector<std::uint32_t> words[2]; //!< the low and high half of each path
    per_vector<float> distance;
    //! The least metric, at the end of its stream, of a second-nearest sibling along the
    //! path. No other point is nearer, which is the proof that lets a search be skipped.
    per_vector<float> runner_up;

    point at(int lane) const
    {
        return {words[0][lane] | path{words[1][lane]} << 32, distance[lane]};
    }
};

//! Successive cancellation for the first `count` vectors of a tile.
void find_babai_points(const tile& t, int count, babai_points& out);

} // namespace gr::ulbc::detection
