// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>

#include <algorithm>

namespace gr::ulbc {

//! An antenna element's power gain over that at broadside. The angles are in degrees.
inline double element_gain(element_kind element, double azimuth, double zenith = 90)
{
    const auto loss = [](double angle, double beamwidth) {
        return 12 * std::pow(std::remainder(angle, 360) / beamwidth, 2);
    };
    if (element == element_kind::omni)
        return 1;
    const double db = element == element_kind::three_sector
                          ? std::min(loss(azimuth, 70), 20.0)
                          : std::min(loss(azimuth, 65) + loss(zenith - 90, 65), 30.0);
    return std::pow(10, -db / 10);
}

} // namespace gr::ulbc
