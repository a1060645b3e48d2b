// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

// Figures from 3GPP TR 25.996 and from the SCM-E authors' reference model (D. S. Baum et
// al., "An interim channel model for beyond-3G systems", VTC 2005).
namespace gr::ulbc::scme {

constexpr int paths = 6;
constexpr int sub_paths = 20;

struct main_path {
    double delay_ns;
    double power; //!< linear
    double bs_angle;
    double ms_angle;
};
using path_set = std::array<main_path, paths>;

//! How a path is split. Entry i is for sub-paths 2i and 2i + 1,
//! at plus and minus the offset.
struct splitting {
    std::array<double, sub_paths / 2> bs_offsets;
    std::array<int, sub_paths / 2> mid_path;
    int mid_paths;
    std::array<double, 4> mid_delays_ns;
};

constexpr std::array ms_offsets{1.5679,  4.9447,  8.7224,  13.0045, 17.9492,
                                23.7899, 30.9538, 40.1824, 53.1816, 75.4274};

constexpr splitting macro_splitting{
    {0.0894, 0.2826, 0.4984, 0.7431, 1.0257, 1.3594, 1.7688, 2.2961, 3.0389, 4.3101},
    {0, 0, 0, 0, 1, 1, 2, 2, 1, 0},
    3,
    {0, 7, 26.5}};

constexpr splitting micro_splitting{
    {0.2236, 0.7064, 1.2461, 1.8578, 2.5642, 3.3986, 4.4220, 5.7403, 7.5974, 10.7753},
    {0, 0, 1, 1, 2, 3, 3, 2, 1, 0},
    4,
    {0, 5.8, 13.5, 27.6}};

//! Log-normal delay spread (seconds) and base-station angle spread
//! (degrees) of macro cells.
struct spreads {
    double delay_mu, delay_sigma, delay_ratio;
    double angle_mu, angle_sigma, angle_ratio;
};

//! In the order of channel_kind.
constexpr std::array<spreads, 3> macro_spreads{{
    {-6.80, 0.288, 1.4, 0.69, 0.13, 1.2},
    {-6.18, 0.18, 1.7, 0.810, 0.34, 1.3},
    {-6.18, 0.18, 1.7, 1.18, 0.210, 1.3},
}};

//! In the order of channel_kind.
constexpr std::array<path_set, 4> fixed_paths{{
    {{
        {0.0, 0.526433, -101.3376, 156.1507},
        {62.6, 0.125862, -110.9587, 39.3383},
        {140.8, 0.284800, -100.8629, -137.2020},
        {401.5, 0.047867, -112.9888, 115.1626},
        {1382.0, 0.011858, -115.5088, 91.1897},
        {2828.0, 0.003180, -118.0681, 4.6769},
    }},
    {{
        {0.0, 0.362795, 81.9720, 65.7489},
        {252.7, 0.244255, 79.6210, 143.1863},
        {360.0, 0.217590, 80.5354, 45.6454},
        {1038.7, 0.109830, 98.6319, 32.5131},
        {2730.0, 0.045134, 102.1308, -91.0551},
        {4597.7, 0.020396, 107.0643, -19.1657},
    }},
    {{
        {0.0, 0.362795, -127.2788, 76.4750},
        {252.7, 0.244255, -136.8071, -14.5707},
        {360.0, 0.217590, -129.9678, -11.8704},
        {1038.7, 0.109830, -96.2155, 17.7089},
        {2730.0, 0.045134, -159.5999, 167.6567},
        {4597.7, 0.020396, 173.1860, 139.0774},
    }},
    {{
        {0.0, 0.328147, 6.6100, 0.6966},
        {204.7, 0.175418, 50.8297, 146.0669},
        {284.0, 0.245171, 14.1360, -13.2268},
        {662.3, 0.121998, 38.3972, -30.5485},
        {806.6, 0.082164, 6.6690, -11.4412},
        {922.7, 0.047102, 40.2849, -1.0587},
    }},
}};

} // namespace gr::ulbc::scme
