// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/control.h"

#include <deque>

namespace gr::ulbc {

struct queued_pdu {
    byte_string bytes;
    double arrival;
};

/*!
 * The PDUs that have not been sent yet, in order, under CoDel (RFC 8289) with two
 * changes.
 *
 * A sender that ignores losses outruns CoDel's slowly rising rate of drops, so while it
 * drops, it also drops whatever has waited for 2.5 targets. And it spares a PDU of under
 * half the queue's mean size, such as a ping or TCP's acknowledgement: dropping that
 * would shorten nothing.
 */
class pdu_queue
{
public:
    static constexpr std::size_t most_pdus = 16384;
    static constexpr std::size_t most_bytes = 8 << 20;

    //! \param counts gets those that are dropped and those that expire
    explicit pdu_queue(mac_stats& counts) : d_counts(counts) {}

    void push(byte_string pdu, double now);
    //! \param target the standing delay that is allowed, in seconds. It may be infinite
    std::optional<queued_pdu> pop(double now, double target);
    //! A PDU may spend half its lifetime here while the link is up. Behind a standing
    //! queue, each would otherwise be given up just after it had started.
    void expire(double now, double lifetime);
    //! The link is down until now, and CoDel is not to hold that against the queue.
    void excuse_until(double now) { d_excused = now; }

    bool empty() const { return d_pdus.empty(); }
    std::size_t bytes() const { return d_bytes; }

private:
    queued_pdu take_first();
    double waited(double now) const;
    bool is_due_for_a_drop(double now, double target);

    mac_stats& d_counts;
    std::deque<queued_pdu> d_pdus;
    std::size_t d_bytes = 0;
    double d_excused = -INFINITY;
    //! Set while the delay is above the target.
    std::optional<double> d_next_drop;
    int d_drops = 0; // since it was under the target
};

} // namespace gr::ulbc
