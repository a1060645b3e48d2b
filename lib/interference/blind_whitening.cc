// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/blind_whitening.h"

#include "interference/noise_covariance.h"

#include <algorithm>
#include <array>

namespace gr::ulbc {

void whiten_blindly(cfloat* const* grids, int rx, int size)
{
    constexpr int band = 60; // ten of the header's groups
    // Of the mean power: weaker directions are mostly noise.
    constexpr float floor = 0.05F;
    std::array<cfloat, max_rx> values;
    std::array<cfloat, max_rx> white;
    const auto gather = [&](int i) {
        for (int antenna = 0; antenna < rx; ++antenna)
            values[antenna] = grids[antenna][i];
        return values.data();
    };
    for (int first = 0; first < size; first += band) {
        const int end = std::min(first + band, size);
        noise_covariance covariance(rx);
        for (int i = first; i < end; ++i)
            covariance.add(gather(i));
        float variance = 0;
        for (int antenna = 0; antenna < rx; ++antenna)
            variance +=
                floor * covariance.at(antenna, antenna).real() / static_cast<float>(rx);
        if (!std::isnormal(variance))
            continue;
        const antenna_filter whitener = covariance.whitener(variance);
        for (int i = first; i < end; ++i) {
            whitener.apply(gather(i), 1, white.data());
            for (int antenna = 0; antenna < rx; ++antenna)
                grids[antenna][i] = white[antenna] / std::sqrt(variance);
        }
    }
}

} // namespace gr::ulbc
