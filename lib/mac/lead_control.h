// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>

namespace gr::ulbc {

/*!
 * How far ahead of the newest received sample a burst must be timed.
 *
 * A burst is late when the host holds a thread up. The MAC's own thread shows by how
 * much: the device's time jumps between two of its turns. So the lead follows the longest
 * recent jump, and need not find its limit by losing bursts. What the MAC cannot see,
 * such as a slow bus, the device reports, and that adds to the lead for longer.
 */
class lead_control
{
public:
    //! In seconds, as are all times here.
    static constexpr double least = 2e-3;
    static constexpr double most = 50e-3;

    //! Each time that the MAC acts, with the device's time.
    void tick(double now);
    //! The device reports a late packet or an underflow. Returns false if that belongs to
    //! the last, as one burst makes dozens of reports.
    bool take_report();

    double lead() const;

private:
    std::optional<double> d_first;
    double d_now = 0;
    double d_longest_jump = 1.5e-3;
    double d_penalty = 0;
    double d_settled = 0; // until then, reports are of bursts that had the lead before
};

} // namespace gr::ulbc
