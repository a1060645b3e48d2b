// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "turbo/bcjr.h"

#include <algorithm>
#include <array>

namespace gr::ulbc::bcjr {

//! The three steps that end a constituent code's trellis. Each start state has one path.
class tail
{
public:
    static constexpr int bits = 2 * trellis::memory;
    using state_costs = std::array<int, trellis::states>;

    tail() = default;
    //! x, z of each step.
    explicit tail(const std::array<int, bits>& llr) : d_llr(llr)
    {
        for (int start = 0; start < trellis::states; ++start)
            for (int i = 0; i < bits; ++i)
                d_costs[start] -= bit_of(start, i) * llr[i];
        const int least = *std::min_element(d_costs.begin(), d_costs.end());
        for (int& cost : d_costs)
            cost -= least;
    }

    //! The backward recursion's start.
    int beta(int state) const { return std::min(d_costs[state], impossible); }

    //! Scaled as run() scales its own, from the forward recursion's last costs.
    std::int8_t extrinsic(int i, const state_costs& alpha) const
    {
        std::array best{1 << 20, 1 << 20};
        for (int start = 0; start < trellis::states; ++start)
            best[bit_of(start, i)] =
                std::min(best[bit_of(start, i)], alpha[start] + d_costs[start]);
        return std::clamp(best[0] - best[1] - d_llr[i], -extrinsic_limit,
                          extrinsic_limit) *
               3 / 4;
    }

private:
    static constexpr int bit_of(int state, int i)
    {
        for (int step = 0; step < i / 2; ++step)
            state = trellis::next(state, trellis::feedback(state));
        return i % 2 ? trellis::parity(state, trellis::feedback(state))
                     : trellis::feedback(state);
    }

    std::array<int, bits> d_llr{};
    state_costs d_costs{};
};

} // namespace gr::ulbc::bcjr
