// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>
#include <gnuradio/ulbc/receiver_options.h>

namespace gr::ulbc {

/*!
 * \brief One stream for each antenna in; the PDUs whose every CRC holds out, in order, on
 * the port "pdus". The port "stats" has the counts, and what has just happened, after
 * every burst.
 *
 * The optional byte output has the same PDUs one after another, each with the tag
 * "packet_len". A lost PDU leaves a hole, which is logged, and the next has the tag
 * "missing" with the number of lost PDUs. A burst that repeats the one before is left
 * out.
 *
 * With receiver_options::station, the port "frames" feeds a mac.
 */
class ULBC_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;

    /*!
     * \param link the transmitter's; each burst's header names its own MCS
     * \param options the MIMO detector, the channel estimator and the threads
     */
    static sptr make(const link_config& link, const receiver_options& options = {});

    virtual receiver_counts stats() const = 0;
    //! Empty, unless an outside detector has failed. The block then logs this and ends.
    virtual std::string error() const = 0;
};

} // namespace gr::ulbc
