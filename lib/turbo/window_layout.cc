// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/window_layout.h"

#include "common/require.h"
#include "turbo/bcjr.h"
#include "turbo/crc.h"

#include <algorithm>
#include <numeric>

namespace gr::ulbc {
namespace {

constexpr int shortest_window = 64;

//! Known zeros go before the first bit, to make the windows equally long.
int slot_of_step(const window_layout& layout, int step)
{
    const int padded = step + layout.windows * layout.steps - layout.k;
    return padded % layout.steps * bcjr::max_windows + padded / layout.steps;
}

void weigh_crc(const window_layout& layout, window_layout::half& half)
{
    half.crc_weights.fill(volk::vector<std::uint8_t>(layout.slots() + rows::spare));
    std::uint32_t remainder = 1;
    for (int bit = layout.k - 1; bit >= 0; --bit) {
        for (std::size_t byte = 0; byte < half.crc_weights.size(); ++byte)
            half.crc_weights[byte][half.slot_of_bit[bit]] = remainder >> (8 * byte);
        remainder <<= 1;
        if (remainder >> crc_bits)
            remainder ^= (1U << crc_bits) | crc_polynomial;
    }
}

} // namespace

window_layout::window_layout(const turbo_code& code, const std::vector<int>& order)
    : k(code.k()), n(code.n()),
      windows(std::clamp(k / shortest_window, 1, bcjr::max_windows)),
      steps((k + windows - 1) / windows), halves{}
{
    require(order.empty() || (order.size() == code.sent().size() &&
                              *std::min_element(order.begin(), order.end()) >= 0 &&
                              *std::max_element(order.begin(), order.end()) < n),
            "order must be a permutation of the codeword's ", n, " bits");
    std::vector<int> place(3 * k + turbo_code::tail_bits, punctured());
    for (int i = 0; i < n; ++i) {
        if (int& first = place[code.sent()[order.empty() ? i : order[i]]];
            first == punctured())
            first = i;
        else
            repeats.emplace_back(first, i);
    }

    systematic_from.assign(slots(), known_zero());
    for (int bit = 0; bit < k; ++bit)
        systematic_from[slot_of_step(*this, bit)] = place[3 * bit];
    for (int which = 0; which < 2; ++which) {
        half& own = halves[which];
        own.parity_from.assign(slots(), known_zero());
        own.slot_of_bit.resize((k + 7) / 8 * 8);
        for (int step = 0; step < k; ++step) {
            const int bit = which ? code.permutation()[step] : step;
            const int slot = slot_of_step(*this, step);
            own.slot_of_bit[bit] = slot;
            own.parity_from[slot] = place[3 * step + 1 + which];
        }
        std::copy_n(&place[3 * k + which * own.tail_from.size()], own.tail_from.size(),
                    own.tail_from.begin());
        weigh_crc(*this, own);
    }
    for (int which = 0; which < 2; ++which) {
        half& own = halves[which];
        own.input_from.resize(slots());
        std::iota(own.input_from.begin(), own.input_from.end(), 0);
        for (int bit = 0; bit < k; ++bit)
            own.input_from[own.slot_of_bit[bit]] = halves[1 - which].slot_of_bit[bit];
    }

    extrinsic_from.resize(n + 2);
    for (int i = 0; i < static_cast<int>(place.size()); ++i)
        extrinsic_from[place[i]] = i < 3 * k
                                       ? i % 3 * slots() + slot_of_step(*this, i / 3)
                                       : 3 * slots() + i - 3 * k;
    extrinsic_from.resize(n);
    for (const auto& [first, again] : repeats)
        extrinsic_from[again] = extrinsic_from[first];
}

int window_layout::slots() const { return steps * bcjr::max_windows; }

} // namespace gr::ulbc
