// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/adaptation_loop.h"
#include "mac/frame_log.h"
#include "mac/harq_sender.h"
#include "mac/receive_stream.h"

namespace gr::ulbc {

//! All that a station knows of one peer. It starts afresh when either of them does.
struct connection {
    //! \param first the header and the counter of the peer's frame that has made it
    connection(const link_config& link,
               const link_adapter& adapter,
               int transmissions,
               nonce_pair nonces,
               const burst_header& first,
               std::uint32_t counter,
               mac_stats& counts)
        : peer(first.sender), out(nonces.from, counts), harq(out, transmissions),
          tx_mode(link), log(counter), in(nonces.to, counts), rx_mode(link, adapter)
    {
    }

    const std::uint16_t peer; //!< the sender in its headers

    send_stream out;
    harq_sender harq;
    requested_mode tx_mode;
    double advanced =
        INFINITY; //!< when the peer last confirmed PDUs, or had none to confirm
    double round_trip = 10e-3; //!< as mac_stats has it
    bool peer_lacks_control = false;

    frame_log log;
    int failed_controls = 0; //!< of the peer, in a row
    receive_stream in;
    mode_chooser rx_mode;
};

} // namespace gr::ulbc
