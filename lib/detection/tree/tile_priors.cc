// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/tile_priors.h"

namespace gr::ulbc::detection {

void tile_priors::load(const float* llr, int count, const qam& constellation, tile& t)
{
    const int axis_bits = t.size.axis_bits;
    for (int lane = 0; lane < count; ++lane, llr += t.size.levels * axis_bits) {
        d_largest[lane] = 0;
        for (int level = 0; level < t.size.levels; ++level) {
            // A symbol's bits alternate between its axes, the highest first.
            const float* axis =
                llr + index_at(t.antennas[lane], level / 2) * 2 * axis_bits + level % 2;
            float* own = &d_llr[lane][level * axis_bits];
            for (int bit = 0; bit < axis_bits; ++bit) {
                own[bit] = usable_prior(axis[2 * (axis_bits - 1 - bit)]);
                d_largest[lane] = std::max(d_largest[lane], std::abs(own[bit]));
            }
            for (int index = 0; index < constellation.axis_size(); ++index) {
                float cost = 0;
                for (int bit = 0; bit < axis_bits; ++bit)
                    cost += std::max(constellation.label(index) >> bit & 1 ? -own[bit]
                                                                           : own[bit],
                                     0.0F);
                d_costs.of[level][index][lane] = cost * t.noise[lane];
            }
        }
    }
    t.priors = &d_costs;
}

} // namespace gr::ulbc::detection
