// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/pdu_framing.h"
#include "ofdm/frame.h"

// How long a burst is. docs/air-interface.md is the specification.
namespace gr::ulbc {

//! A burst's subframes, as they follow from its header.
struct burst_extent {
    burst_extent(const link_config& link, const burst_header& header);

    int packets_in(int subframe) const
    {
        return std::min(per_subframe, packets - subframe * per_subframe);
    }
    subframe_length length_of(int subframe) const
    {
        return subframe + 1 < subframes ? subframe_length{} : last;
    }

    int packets;
    int per_subframe;
    int subframes;
    subframe_length last; //!< in format 2, the shortest that holds the last packets
    std::int64_t samples; //!< from the preamble to the end of that one
};

//! The header that our transmitter gives to so many PDUs, of so many bytes in all. Its
//! packets are shorter than the transmission's if the burst then fits a shorter subframe.
burst_header
plan_burst(const link_config& link, const transmission& sent, int pdus, int bytes);

//! Whether a PDU gains from sharing a burst: alone, over a ninth of the time would go to
//! the preamble and the header.
bool gains_from_sharing(const link_config& link, const transmission& sent, int bytes);

//! The length of a PDU that fills whole subframes: at most 8192 bytes, or one subframe.
int efficient_pdu_bytes(const link_config& link);

//! Samples of the preamble and the header, in either format.
int burst_head_samples(const numerology& sizes);
//! Zeros that end a burst, so that filters on the way give up its last samples.
int burst_tail_samples(const numerology& sizes);

} // namespace gr::ulbc
