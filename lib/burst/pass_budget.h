// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>

namespace gr::ulbc {

/*!
 * Limits the share of packets that get more than one pass, with a token bucket.
 *
 * Subframes claim their passes strictly in order, once their first passes have shown how
 * many they need. So the grants depend on the signal alone, and not on the number of
 * threads or on their timing.
 */
class pass_budget
{
public:
    explicit pass_budget(double share);

    //! Returns how many of the `wanted` packets of this subframe may go on. Waits for all
    //! subframes before it, so every number from 0 on must make one claim.
    int claim(std::uint64_t subframe, int packets, int wanted);

private:
    const double d_share;
    std::mutex d_mutex;
    std::condition_variable d_turn_taken;
    std::uint64_t d_turn = 0;
    double d_tokens;
};

} // namespace gr::ulbc
