// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/mac_options.h>

namespace gr::ulbc {

/*!
 * \brief One station of a two-way link, between the user's PDUs and a transmitter and a
 * receiver. PDUs come out at the other station once, whole and in order.
 *
 * The ports "pdus" are the user's. The output "frames" goes to the transmitter's port of
 * that name, and the input comes from that of a receiver which has the same `station`.
 * "async_msgs" takes a USRP Sink's. "stats" has a dictionary of stats() twice a second.
 */
class ULBC_API mac : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mac>;

    /*!
     * \param link both stations' antennas and bandwidth
     * \param options the station's number, the duplex and the rest
     * \param timed for a USRP: the clock is that of the received samples, and every burst
     * gets a time. Otherwise the clock is the host's
     */
    static sptr
    make(const link_config& link, const mac_options& options, bool timed = false);

    //! As a message on "pdus". It never waits.
    virtual void send(const std::vector<std::uint8_t>& pdu) = 0;
    virtual mac_stats stats() const = 0;
};

} // namespace gr::ulbc
