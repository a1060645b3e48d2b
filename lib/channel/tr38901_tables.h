// SPDX-License-Identifier: GPL-3.0-or-later
// The link-level models of 3GPP TR 38.901, clause 7.7. Delays are in units of the RMS
// delay spread, and angles in degrees. Models A to E are numbers 0 to 4.
#pragma once

#include <array>
#include <optional>
#include <vector>

namespace gr::ulbc::tr38901 {

struct tap {
    double delay;
    double power_db;
};

struct tdl_table {
    std::optional<double> specular_db; //!< of the line of sight
    std::vector<tap> taps;
};

//! The Doppler shift of a TDL's line of sight, as a share of the largest.
constexpr double specular_doppler = 0.7;

//! Azimuth and zenith angles, of departure at the base station and of arrival at the
//! mobile.
struct angles {
    double aod, aoa, zod, zoa;
};

struct cluster {
    double delay;
    double power_db;
    angles mean;
};

struct cdl_table {
    std::optional<double> specular_db; //!< it has the first cluster's delay and angles
    angles spread;                     //!< within a cluster
    double xpr_db;                     //!< the cross-polarisation power ratio
    std::vector<cluster> clusters;
};

//! Table 7.5-3: each is taken with both signs, for 20 rays with an RMS spread of 1.
inline constexpr std::array ray_offsets{0.0447, 0.1413, 0.2492, 0.3715, 0.5129,
                                        0.6797, 0.8844, 1.1481, 1.5195, 2.1551};

const tdl_table& tdl(int number);
const cdl_table& cdl(int number);

} // namespace gr::ulbc::tr38901
