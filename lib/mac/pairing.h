// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/random.h"
#include "mac/control.h"

namespace gr::ulbc {

/*!
 * How two stations find each other, and tell each other's frames from all others.
 *
 * A connection is a pair of nonces. A station that hears no peer offers a spare nonce,
 * and echoes the offer that it heard last. It connects when its own spare comes back: no
 * stale frame can have that. While it hears its peer it heeds no one else.
 */
class pairing
{
public:
    //! Seconds without a control message after which the peer counts as silent.
    static constexpr double patience = 0.5;

    enum class verdict {
        peer,
        new_peer, //!< the frame has made a new connection
        offer,    //!< that deserves an answer
        foreign,
    };

    explicit pairing(std::uint64_t seed);

    verdict judge(const control_message& message, double now);
    //! For the peer's frames that are newer than all before.
    void hear_peer(double now);

    //! Gives up the connection. The peer's frames are foreign until it has made another.
    void disconnect() { d_connection = {}; }

    double last_heard() const { return d_heard; }
    link_state state(double now) const;
    //! For this station's control messages.
    nonce_pair connection() const { return d_connection; }
    std::optional<nonce_pair> offer(double now) const;

private:
    void renew_offer();

    random_source d_random;
    nonce_pair d_connection;
    nonce_pair d_offer;
    double d_heard = -INFINITY;
};

} // namespace gr::ulbc
