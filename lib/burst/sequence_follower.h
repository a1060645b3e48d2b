// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::ulbc {

//! Tells gaps, restarts and repeats from the bursts' sequence numbers, by the rule in
//! docs/blocks.md.
class sequence_follower
{
public:
    struct verdict {
        int skipped = 0; //!< numbers just before this one, whose headers were not read
        //! For a PDU that is no repeat: those lost since the PDU before, for any cause.
        std::optional<std::int64_t> missing;
    };

    //! For every burst whose header was read, in order. `pdu` is null if it was lost.
    verdict follow(std::uint16_t sequence, const std::vector<std::uint8_t>* pdu);

    //! The stream has ended. The numbers may go on in the next, but nothing there is a
    //! repeat.
    void end_stream() { d_may_repeat = false; }

private:
    int skipped_before(std::uint16_t sequence) const;

    std::optional<std::uint16_t> d_last;
    std::vector<std::uint8_t> d_last_pdu; // empty if it was lost
    bool d_may_repeat = false;
    std::int64_t d_missing = 0;
};

} // namespace gr::ulbc
