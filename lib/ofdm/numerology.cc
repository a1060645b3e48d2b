// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/numerology.h>

#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {

numerology::numerology(double bandwidth_mhz)
{
    constexpr std::array fft_sizes{128, 256, 512, 1024, 1536, 2048};
    constexpr std::array used{72, 180, 300, 600, 900, 1200};
    const auto* found =
        std::find_if(bandwidths_mhz.begin(), bandwidths_mhz.end(), [&](double mhz) {
            return std::abs(mhz - bandwidth_mhz) < 1e-6 ||
                   std::abs(mhz - bandwidth_mhz / 1e6) < 1e-6;
        });
    for (std::size_t i = 0; i < fft_sizes.size(); ++i) {
        const double rate = fft_sizes.at(i) * subcarrier_spacing;
        require(!(std::abs(rate - bandwidth_mhz) < 1 ||
                  std::abs(rate / 1e6 - bandwidth_mhz) < 1e-6),
                "a bandwidth of ", bandwidth_mhz,
                " looks like a sample rate: ", rate / 1e6, " MS/s is that of bandwidth ",
                bandwidths_mhz.at(i));
    }
    require(found != bandwidths_mhz.end(),
            "bandwidth must be 1.4, 3, 5, 10, 15 or 20 (MHz), not ", bandwidth_mhz);
    fft_size = fft_sizes.at(found - bandwidths_mhz.begin());
    subcarriers = used.at(found - bandwidths_mhz.begin());
}

} // namespace gr::ulbc
