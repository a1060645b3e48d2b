// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/outer_loop.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

//! dB, for a frame of at least `telling_packets` that all fail.
constexpr double olla_step = 0.6;
constexpr double telling_packets = 4;
//! Each try of an MCS that fails costs the four frames that are on their way, so this is
//! 2% of the goodput.
constexpr double least_target = 0.005;
constexpr double most_predicted = 0.2;
//! Under this offset, which a still channel keeps above, the target rises.
constexpr double usual_offset = -1;
constexpr double target_per_db = 0.06;
//! dB for a frame. A backlog outlasts its cause by several frames, so the steps are
//! small.
constexpr double relief_step = 1;
constexpr double relief_decay = 0.05;

} // namespace

void outer_loop::count(int packets, int errors, double predicted_per)
{
    const double target = std::clamp(predicted_per, least_target, most_predicted) +
                          target_per_db * std::max(usual_offset - d_offset, 0.0);
    const double weight = std::min(packets / telling_packets, 1.0);
    d_offset = std::clamp(d_offset + olla_step * weight *
                                         (target - static_cast<double>(errors) / packets),
                          least_offset, most_offset);
}

void outer_loop::note_load(bool overloaded)
{
    d_relief = std::clamp(d_relief + (overloaded ? relief_step : -relief_decay), 0.0,
                          most_relief);
}

} // namespace gr::ulbc
