// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_state.h"

#include <deque>

namespace gr::ulbc {

/*!
 * The soft bits of the packets that failed in recent frames.
 *
 * A retransmission has the packets that failed in its parent, in their order, so the
 * header alone says what to combine. Each frame's outcome is final: if a retransmission
 * is missed, the next names the same parent.
 */
class soft_buffers
{
public:
    //! Twice the reach of a header's `parent`, which leaves room for foreign frames.
    static constexpr std::size_t most_frames = 128;
    static constexpr std::size_t most_bytes = 32 << 20;

    //! For every frame, once it is finished.
    void keep(const burst_state& burst);
    //! One for each of the frame's packets. They are null unless its parent is known, and
    //! has left so many packets of that size.
    std::vector<soft_word> before(const burst_header& header) const;

    std::size_t bytes() const { return d_bytes; }

private:
    struct entry {
        std::uint16_t sender, sequence;
        int packet_bits;
        std::vector<soft_word> failed;
        std::size_t bytes;
    };

    std::deque<entry> d_entries; // the oldest first
    std::size_t d_bytes = 0;
};

} // namespace gr::ulbc
