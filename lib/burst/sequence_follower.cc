// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/sequence_follower.h"

#include <utility>

namespace gr::ulbc {
namespace {

//! The most bursts in a row that are likelier lost than a restart. So 1.5% of the
//! restarts of a long run look like a gap over the wrap.
constexpr int likely_gap = 1000;
//! The most of a run's first bursts that are likelier lost than sent before we listened.
constexpr int likely_false_start = 16;

} // namespace

int sequence_follower::skipped_before(std::uint16_t sequence) const
{
    const int at_start = sequence <= likely_false_start ? sequence : 0;
    if (!d_last)
        return at_start;
    const auto gap = static_cast<std::uint16_t>(sequence - *d_last - 1);
    if (sequence <= likely_gap && gap > likely_gap) // the transmitter has started again
        return at_start;
    return gap <= INT16_MAX ? gap : 0; // a step back tells of no loss
}

sequence_follower::verdict sequence_follower::follow(std::uint16_t sequence,
                                                     const std::vector<std::uint8_t>* pdu)
{
    const bool same_number = d_may_repeat && sequence == d_last;
    if (same_number && (!pdu || *pdu == d_last_pdu))
        return {};
    verdict found;
    if (!same_number ||
        !d_last_pdu.empty()) { // else a second copy makes up for the first
        found.skipped = skipped_before(sequence);
        d_missing += found.skipped + 1;
    }
    d_last = sequence;
    d_may_repeat = true;
    d_last_pdu.clear();
    if (pdu) {
        d_last_pdu = *pdu;
        found.missing = std::exchange(d_missing, 0) - 1; // all but this one
    }
    return found;
}

} // namespace gr::ulbc
