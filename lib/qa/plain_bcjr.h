// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "turbo/bcjr.h"

#include <algorithm>
#include <array>
#include <vector>

// What bcjr::run() computes, for one window of one packet at a time.
namespace gr::ulbc::plain {

using costs = std::array<int, trellis::states>;

inline int disagreement(int llr, int bit) { return std::max(bit ? -llr : llr, 0); }

inline int branch(const bcjr::pass& p, int at, int state, int input)
{
    return disagreement(p.input[at], input) +
           disagreement(p.parity[at], trellis::parity(state, input));
}

inline costs step(const bcjr::pass& p, int t, int place, const costs& from, bool forwards)
{
    costs to;
    to.fill(bcjr::impossible);
    for (int state = 0; state < trellis::states; ++state) {
        for (int input = 0; input < 2; ++input) {
            const int next = trellis::next(state, input);
            int& best = to[forwards ? next : state];
            best = std::min(best, from[forwards ? state : next] +
                                      branch(p, t * bcjr::max_windows * p.packets + place,
                                             state, input));
        }
    }
    const int least = *std::min_element(to.begin(), to.end());
    for (int& cost : to)
        cost -= t % bcjr::renormalise_every == 0 ? least : 0;
    return to;
}

//! `place` is in a row: window * packets + packet.
inline void run_window(const bcjr::pass& p, int place)
{
    using bcjr::warm_up;
    const int window = place / p.packets;
    costs alpha{};
    costs beta{};
    for (int s = 0; s < trellis::states; ++s) {
        alpha[s] = p.last_edges->alpha[s][place];
        beta[s] = p.last_edges->beta[s][place + 2 * p.packets];
    }
    for (int t = p.steps - warm_up; t < p.steps && window > 0; ++t)
        alpha = step(p, t, place - p.packets, alpha, true);
    for (int t = warm_up - 1; t >= 0 && window + 1 < p.windows; --t)
        beta = step(p, t, place + p.packets, beta, false);

    std::vector<costs> after(p.steps);
    for (int t = p.steps - 1; t >= 0; --t) {
        after[t] = beta;
        beta = step(p, t, place, beta, false);
    }
    for (int t = 0; t < p.steps; ++t) {
        const int at = t * bcjr::max_windows * p.packets + place;
        std::array best{bcjr::impossible, bcjr::impossible};
        for (int s = 0; s < trellis::states; ++s) {
            for (int input = 0; input < 2; ++input)
                best[input] =
                    std::min(best[input], alpha[s] + branch(p, at, s, input) +
                                              after[t][trellis::next(s, input)]);
            if (t == p.steps - warm_up)
                p.next_edges->alpha[s][place + p.packets] = alpha[s];
            if (t == warm_up - 1)
                p.next_edges->beta[s][place + p.packets] = after[t][s];
        }
        const int extrinsic = best[0] - best[1] - p.input[at];
        const int size = std::min(std::abs(extrinsic), bcjr::extrinsic_limit);
        const int scaled = (size + (size + 1) / 2 + 1) / 2;
        p.decisions[at] = static_cast<std::int8_t>(std::max(best[1] - best[0], 0));
        p.output[at] = static_cast<std::int8_t>(
            std::clamp(p.systematic[at] + (extrinsic < 0 ? -scaled : scaled), -128, 127));
        alpha = step(p, t, place, alpha, true);
    }
}

} // namespace gr::ulbc::plain
