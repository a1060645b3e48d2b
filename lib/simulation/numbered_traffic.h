// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/two_way_simulator.h>

#include "mac/send_stream.h"

namespace gr::ulbc {

//! One direction's PDUs, which say by themselves whether they have come whole, once and
//! in order.
class numbered_traffic
{
public:
    static constexpr int pdu_bytes = 1500;

    byte_string next() { return pdu_of(d_sent++); }
    void take(span<const std::uint8_t> pdu);
    //! \param held the latest PDUs, which the sender has not given up, and so are not
    //! lost
    void add_to(delivery_counts& counts, std::uint64_t held) const;

private:
    static byte_string pdu_of(std::uint64_t number);

    std::uint64_t d_sent = 0;
    std::uint64_t d_expected = 0;
    byte_ranges d_skipped; // the latest numbers that may yet come out of order
    delivery_counts d_counts;
};

} // namespace gr::ulbc
