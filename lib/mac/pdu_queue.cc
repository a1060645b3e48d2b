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

double pdu_queue::waited(double now) const
{
    return now - std::max(d_pdus.front().arrival, d_excused);
}

void pdu_queue::expire(double now, double lifetime)
{
    for (; !empty() &&
           (now - d_pdus.front().arrival > lifetime || waited(now) > lifetime / 2);
         ++d_counts.expired)
        take_first();
}

bool pdu_queue::is_due_for_a_drop(double now, double target)
{
    const double interval = codel_interval * target;
    if (waited(now) < target || d_pdus.size() == 1) {
        d_next_drop.reset();
        d_drops = 0;
        return false;
    }
    if (!d_next_drop)
        d_next_drop = now + interval;
    if (2 * d_pdus.front().bytes.size() * d_pdus.size() < d_bytes)
        return false;
    if (now < *d_next_drop)
        return d_drops > 0 && waited(now) > codel_ceiling * target;
    d_next_drop = now + interval / std::sqrt(++d_drops);
    return true;
}

std::optional<queued_pdu> pdu_queue::pop(double now, double target)
{
    for (; !empty(); ++d_counts.dropped) {
        if (!is_due_for_a_drop(now, target))
            return take_first();
        take_first();
    }
    return {};
}

} // namespace gr::ulbc
