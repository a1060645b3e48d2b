// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/pairing.h"

namespace gr::ulbc {

pairing::pairing(std::uint64_t seed) : d_random(seed, purpose::nonce) { renew_offer(); }

void pairing::renew_offer()
{
    d_offer = {1 + static_cast<std::uint32_t>(d_random.word() % UINT32_MAX), 0};
}

link_state pairing::state(double now) const
{
    if (d_heard == -INFINITY)
        return link_state::searching;
    return d_connection.from != 0 && now - d_heard < patience ? link_state::connected
                                                              : link_state::silent;
}

std::optional<nonce_pair> pairing::offer(double now) const
{
    return state(now) == link_state::connected ? std::nullopt : std::optional(d_offer);
}

void pairing::hear_peer(double now)
{
    if (offer(now))
        renew_offer();
    d_heard = now;
}

pairing::verdict pairing::judge(const control_message& message, double now)
{
    if (d_connection.from != 0 && message.connection.from == d_connection.to &&
        message.connection.to == d_connection.from)
        return verdict::peer;
    if (!offer(now))
        return verdict::foreign;
    for (const nonce_pair heard :
         {message.connection, message.offer.value_or(nonce_pair{})}) {
        if (heard.to == d_offer.from && heard.from != 0) {
            d_connection = {heard.to, heard.from};
            hear_peer(now);
            return verdict::new_peer;
        }
    }
    if (!message.offer)
        return verdict::foreign;
    d_offer.to = message.offer->from;
    return verdict::offer;
}

} // namespace gr::ulbc
