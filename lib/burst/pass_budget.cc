// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/pass_budget.h"

#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

//! Enough for the packets of a short fade.
constexpr double bucket_size = 500;

} // namespace

pass_budget::pass_budget(double share)
    : d_share(share), d_tokens(share > 0 ? bucket_size : 0)
{
    require_range("second_pass_share", share, 0, 1);
}

int pass_budget::claim(std::uint64_t subframe, int packets, int wanted)
{
    if (d_share == 1)
        return wanted;
    std::unique_lock lock(d_mutex);
    d_turn_taken.wait(lock, [&] { return d_turn == subframe; });
    d_tokens += d_share * packets;
    const int granted = std::min(wanted, static_cast<int>(d_tokens));
    d_tokens = std::min(d_tokens - granted, bucket_size);
    ++d_turn;
    d_turn_taken.notify_all();
    return granted;
}

} // namespace gr::ulbc
