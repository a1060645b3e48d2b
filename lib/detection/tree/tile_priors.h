// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/settings.h"

namespace gr::ulbc::detection {

//! The a priori LLRs of a tile's vectors, in the order of the tree's levels.
class tile_priors
{
public:
    //! `llr` is in the caller's order, from the tile's first vector on. Points the tile
    //! at the costs that follow from it.
    void load(const float* llr, int count, const qam& constellation, tile& t);

    //! Bit level * axis_bits + b is bit b of that level's label, the lowest first.
    float llr(int lane, int bit) const { return d_llr[lane][bit]; }
    float largest(int lane) const { return d_largest[lane]; }

private:
    prior_costs d_costs{};
    float d_llr[tile_size][max_levels * max_axis_bits]{};
    per_vector<float> d_largest{};
};

} // namespace gr::ulbc::detection
