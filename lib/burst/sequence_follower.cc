// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/sequence_follower.h"

namespace gr::ulbc {
namespace {

//! The most PDUs in a row that are likelier lost than a restart. So 1.5% of the
//! restarts of a long run look like a gap over the wrap.
constexpr int likely_gap = 1000;
//! The most of a run's first bursts that are likelier lost than sent before we listened.
constexpr int likely_false_start = 16;

} // namespace

int sequence_follower::skipped_before(std::uint16_t sequence, int pdus) const
{
    const int at_start =
        sequence <= std::min(likely_false_start * pdus, likely_gap) ? sequence : 0;
    if (d_pdus == 0)
        return at_start;
    const auto gap = static_cast<std::uint16_t>(sequence - d_first - d_pdus);
    if (sequence <= likely_gap && gap > likely_gap) // the transmitter has started again
        return at_start;
    return gap <= INT16_MAX ? gap : 0; // a step back tells of no loss
}

void sequence_follower::start(std::uint16_t sequence, int pdus)
{
    const int skipped = skipped_before(sequence, pdus);
    d_skipped += skipped;
    d_missing += skipped + d_pdus - static_cast<int>(d_crcs.size());
    d_first = sequence;
    d_pdus = pdus;
    d_crcs.clear();
    d_may_repeat = true;
}

// A second copy of a burst makes up for what was lost at the end of the first.
void sequence_follower::open(std::uint16_t sequence, int pdus)
{
    if (!d_may_repeat || sequence != d_first || pdus != d_pdus)
        start(sequence, pdus);
}

std::optional<std::int64_t> sequence_follower::take(int index, std::uint32_t crc)
{
    if (index < static_cast<int>(d_crcs.size())) {
        if (d_crcs[index].value_or(crc) == crc)
            return {};
        start(d_first, d_pdus); // the same number with other bytes
    }
    const std::int64_t missing =
        std::exchange(d_missing, 0) + index - static_cast<int>(d_crcs.size());
    d_crcs.resize(index);
    d_crcs.emplace_back(crc);
    return missing;
}

} // namespace gr::ulbc
