// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/pdu_queue.h"

namespace gr::ulbc {
namespace {

//! In targets. The interval is CoDel's usual 100 ms at the least target, 10 ms. The
//! ceiling leaves room for a frame's worth of PDUs above the target.
constexpr double codel_interval = 10;
constexpr double codel_ceiling = 2.5;

} // namespace

void pdu_queue::push(byte_string pdu, double now)
{
    if (d_pdus.size() == most_pdus || d_bytes + pdu.size() > most_bytes) {
        ++d_counts.dropped;
        return;
    }
    d_bytes += pdu.size();
    d_pdus.push_back({std::move(pdu), now});
}

queued_pdu pdu_queue::take_first()
{
    queued_pdu first = std::move(d_pdus.front());
    d_pdus.pop_front();
    d_bytes -= first.bytes.size();
    return first;
}

void pdu_queue::expire(double before)
{
    for (; !empty() && d_pdus.front().arrival < before; ++d_counts.expired)
        take_first();
}

bool pdu_queue::is_due_for_a_drop(double now, double waited, double target)
{
    const double interval = codel_interval * target;
    if (waited < target || d_pdus.size() == 1) {
        d_next_drop.reset();
        d_drops = 0;
        return false;
    }
    if (!d_next_drop)
        d_next_drop = now + interval;
    if (2 * d_pdus.front().bytes.size() * d_pdus.size() < d_bytes)
        return false;
    if (now < *d_next_drop)
        return d_drops > 0 && waited > codel_ceiling * target;
    d_next_drop = now + interval / std::sqrt(++d_drops);
    return true;
}

std::optional<queued_pdu> pdu_queue::pop(double now, double target)
{
    for (; !empty(); ++d_counts.dropped) {
        const double waited = now - std::max(d_pdus.front().arrival, d_excused);
        if (!is_due_for_a_drop(now, waited, target))
            return take_first();
        take_first();
    }
    return {};
}

} // namespace gr::ulbc
