// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/lead_control.h"

#include <algorithm>
#include <cmath>

namespace gr::ulbc {
namespace {

//! A flowgraph's start holds its threads up in a way that does not recur.
constexpr double start_up = 0.25;
//! A stall can hit the way in and the way out of one burst.
constexpr double jump_margin = 1.5;
//! A longer stall is rare, and is better left to a retransmission.
constexpr double longest_jump = 12e-3;
constexpr double jump_half_life = 2;
constexpr double penalty_half_life = 30;
//! More than the longest frame, and its report's way back.
constexpr double report_delay = 25e-3;

} // namespace

void lead_control::tick(double now)
{
    const double jump = d_first ? now - d_now : 0;
    if (!d_first)
        d_first = d_now = now;
    d_longest_jump *= std::exp2(-jump / jump_half_life);
    d_penalty *= std::exp2(-jump / penalty_half_life);
    if (d_now - *d_first > start_up)
        d_longest_jump = std::max(d_longest_jump, std::min(jump, longest_jump));
    d_now = now;
}

bool lead_control::take_report()
{
    if (d_now < d_settled)
        return false;
    d_settled = d_now + lead() + report_delay;
    d_penalty = std::min(d_penalty + lead() / 3, most);
    return true;
}

double lead_control::lead() const
{
    return std::min(least + jump_margin * d_longest_jump + d_penalty, most);
}

} // namespace gr::ulbc
