// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/span.h>

#include <vector>

namespace gr::ulbc {

//! The power that would stand at `rank` if all were sorted. Negative ones count as 0, and
//! NaN as infinity.
float ranked_power(span<const float> powers, int rank);

//! The upper median of at least one power.
inline float median_of(const std::vector<float>& powers)
{
    return ranked_power({powers.data(), powers.size()},
                        static_cast<int>(powers.size() / 2));
}

} // namespace gr::ulbc
