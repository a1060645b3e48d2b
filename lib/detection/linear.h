// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tile.h"

namespace gr::ulbc::detection {

//! By level, in units of the spacing.
struct alignas(64) linear_estimates {
    per_vector<float> value[max_levels]; //!< unbiased
    //! Noise and remaining interference, as the variance of a complex symbol.
    per_vector<float> variance[max_levels];
};

//! Solves R x = y for the first `count` vectors: MMSE or ZF, as the tile's ridge has it.
void equalise(const tile& t, int count, linear_estimates& out);

} // namespace gr::ulbc::detection
