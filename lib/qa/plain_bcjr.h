// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "turbo/bcjr.h"

#include <algorithm>
#include <vector>

// What bcjr::run() computes, a window at a time and in 32 bits that cannot overflow.
namespace gr::ulbc::plain {

using metrics = std::array<int, trellis::states>;

inline int branch(const bcjr::pass& p, int at, int state, int input)
{
    return input * p.input[at] + trellis::parity(state, input) * p.parity[at];
}

inline metrics step(const bcjr::pass& p, int at, const metrics& from, bool forwards)
{
    metrics to;
    to.fill(INT32_MIN);
    for (int state = 0; state < trellis::states; ++state) {
        for (int input = 0; input < 2; ++input) {
            const int next = trellis::next(state, input);
            int& best = to[forwards ? next : state];
            best = std::max(best,
                            from[forwards ? state : next] + branch(p, at, state, input));
        }
    }
    return to;
}

inline void run_window(const bcjr::pass& p, int window)
{
    using bcjr::row;
    using bcjr::warm_up;
    metrics alpha{};
    metrics beta{};
    for (int s = 0; s < trellis::states; ++s) {
        alpha[s] = window > 0 ? p.last_edges->alpha[s][window]
                   : s > 0    ? bcjr::impossible
                              : 0;
        beta[s] =
            window + 1 < p.windows ? p.last_edges->beta[s][window + 2] : p.final_beta[s];
    }
    for (int t = p.steps - warm_up; t < p.steps && window > 0; ++t)
        alpha = step(p, t * row + window - 1, alpha, true);
    for (int t = warm_up - 1; t >= 0 && window + 1 < p.windows; --t)
        beta = step(p, t * row + window + 1, beta, false);

    std::vector<metrics> after(p.steps);
    for (int t = p.steps - 1; t >= 0; --t) {
        after[t] = beta;
        beta = step(p, t * row + window, beta, false);
    }
    for (int t = 0; t < p.steps; ++t) {
        const int at = t * row + window;
        std::array best{INT32_MIN, INT32_MIN};
        for (int s = 0; s < trellis::states; ++s) {
            for (int input = 0; input < 2; ++input)
                best[input] =
                    std::max(best[input], alpha[s] + branch(p, at, s, input) +
                                              after[t][trellis::next(s, input)]);
            if (t == p.steps - warm_up)
                p.next_edges->alpha[s][window + 1] =
                    static_cast<std::int16_t>(alpha[s] - alpha[0]);
            if (t == warm_up - 1)
                p.next_edges->beta[s][window + 1] =
                    static_cast<std::int16_t>(after[t][s] - after[t][0]);
        }
        const int extrinsic = std::clamp(best[1] - best[0] - p.input[at],
                                         -bcjr::extrinsic_limit, bcjr::extrinsic_limit);
        p.posterior[at] = static_cast<std::int16_t>(best[1] - best[0]);
        p.output[at] = static_cast<std::int16_t>(p.systematic[at] + extrinsic -
                                                 ((extrinsic + 2) >> 2));
        alpha = step(p, at, alpha, true);
    }
}

} // namespace gr::ulbc::plain
