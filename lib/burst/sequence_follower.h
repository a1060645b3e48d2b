// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace gr::ulbc {

//! Tells gaps, restarts and repeats from one sender's sequence numbers, by the rule in
//! docs/blocks.md.
class sequence_follower
{
public:
    //! For every burst whose header was read, in order, with the number of its first PDU.
    void open(std::uint16_t sequence, int pdus);
    //! For each PDU of that burst that arrives, in order. Unless it is a repeat, returns
    //! how many were lost since the PDU before, for any cause.
    std::optional<std::int64_t> take(int index, std::uint32_t crc);
    //! Since the last call: the numbers in bursts whose headers were not read.
    int take_skipped() { return std::exchange(d_skipped, 0); }

    //! The stream has ended. The numbers may go on in the next, but nothing there is a
    //! repeat.
    void end_stream() { d_may_repeat = false; }

private:
    int skipped_before(std::uint16_t sequence, int pdus) const;
    void start(std::uint16_t sequence, int pdus);

    std::uint16_t d_first = 0; // of the latest burst
    int d_pdus = 0;            // it has so many; 0 before the first
    //! Of those, up to the last that has arrived.
    std::vector<std::optional<std::uint32_t>> d_crcs;
    int d_skipped = 0;
    bool d_may_repeat = false;
    std::int64_t d_missing = 0;
};

} // namespace gr::ulbc
