// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/interleavers.h"

#include "common/random.h"
#include "common/require.h"
#include "turbo/qpp_table.h"

#include <algorithm>
#include <cmath>

namespace gr::ulbc {
namespace {

const qpp_row* first_qpp_from(int k)
{
    return std::find_if(std::begin(qpp_table), std::end(qpp_table),
                        [k](const qpp_row& row) { return row.k >= k; });
}

std::vector<int> qpp(int k)
{
    require_range("the block size of the qpp interleaver", k, 40, 6144);
    const qpp_row* row = first_qpp_from(k);
    if (row->k != k)
        require(false, "the qpp interleaver has only LTE's block sizes: ", k,
                " lies between ", row[-1].k, " and ", row->k);
    std::vector<int> order(k);
    for (std::int64_t i = 0; i < k; ++i)
        order[i] = static_cast<int>((row->f1 * i + row->f2 * i * i) % k);
    return order;
}

//! Whether order[at] is more than `spread` from its neighbours among the first `placed`.
bool keeps_distance(const std::vector<int>& order, int at, int placed, int spread)
{
    for (int i = std::max(0, at - spread); i < std::min(placed, at + spread + 1); ++i)
        if (i != at && std::abs(order[i] - order[at]) <= spread)
            return false;
    return true;
}

//! Fills position `at` from the values not yet placed,
//! or else by a trade with an earlier position.
bool place(std::vector<int>& order, int at, int spread)
{
    const int k = static_cast<int>(order.size());
    for (int step = 0; step < k; ++step) {
        const int from = (at + step) % k;
        std::swap(order[at], order[from]);
        if (keeps_distance(order, at, at + 1, spread) &&
            (from >= at || keeps_distance(order, from, at + 1, spread)))
            return true;
        std::swap(order[at], order[from]);
    }
    return false;
}

//! Inputs within S of each other end up more than S apart. S starts at sqrt(k) / 2 and
//! falls if the search gets stuck.
std::vector<int> s_random(int k, random_source& random)
{
    for (int spread = static_cast<int>(std::sqrt(k) / 2);; --spread) {
        std::vector<int> order = random.permutation(k);
        int placed = 0;
        while (placed < k && place(order, placed, spread))
            ++placed;
        if (placed == k)
            return order;
    }
}

} // namespace

bool is_qpp_size(int k)
{
    const qpp_row* row = first_qpp_from(k);
    return row != std::end(qpp_table) && row->k == k;
}

std::vector<int> make_interleaver(interleaver_kind kind, int k, std::uint64_t seed)
{
    if (kind == interleaver_kind::qpp)
        return qpp(k);
    random_source random(seed, purpose::turbo_interleaver);
    return kind == interleaver_kind::random ? random.permutation(k) : s_random(k, random);
}

} // namespace gr::ulbc
