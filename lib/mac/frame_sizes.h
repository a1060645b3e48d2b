// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/harq_sender.h"

// The packets and the MCS of a frame. Everything here is a function of what it is given.
namespace gr::ulbc {

inline link_mode mode_of(const transmission& sent)
{
    return {sent.streams, sent.modulation, sent.rate};
}

//! Information bits on a resource element, of all streams together.
double bits_per_element(link_mode mode);

//! In open loop, with the packets that suit a whole subframe.
transmission transmission_of(link_mode mode, const link_config& link);

//! The most that a frame of so many subframes holds.
int packets_in(const link_config& link, const transmission& sent, int subframes);

//! With the packets of a short subframe, if one of those holds it all.
transmission shortened(const link_config& link,
                       const transmission& sent,
                       int control_bytes,
                       const byte_ranges& data);

/*!
 * How to send codewords again, now that the peer asks for this mode. The first rule that
 * fits applies.
 *
 * 1. A near miss needs little more redundancy. So the first retransmission of more than a
 *    subframe takes half the time, while the mode carries 70% of their bits.
 * 2. They go in that mode, if a frame of it holds them.
 * 3. They go as they did before, while the mode carries half their bits.
 * 4. None: two transmissions together would fail as well.
 */
std::optional<transmission> retransmission_of(const sent_codewords& codewords,
                                              link_mode asked,
                                              const link_config& link,
                                              int most_subframes);

} // namespace gr::ulbc
