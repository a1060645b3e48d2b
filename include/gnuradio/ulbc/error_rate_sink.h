// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief Compares decoded payloads with those of a packet_source, and sums the detector's
 * "nodes" tags. A packet is in error if a bit is wrong or its "crc_ok" tag is false.
 *
 * The port "stats" has a dictionary of the getters' values after every subframe. Three
 * optional float outputs give, for each packet, PER,
 * BER and mean nodes over the last `window` packets.
 */
class ULBC_API error_rate_sink : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_rate_sink>;

    /*!
     * \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
     * \param seed that of the packet_source
     * \param window packets that the running outputs cover, 1 to 1e6
     */
    static sptr make(const link_config& link, std::uint64_t seed = 0, int window = 1000);

    virtual std::uint64_t packets() const = 0;
    virtual std::uint64_t packet_errors() const = 0;
    virtual double per() const = 0;
    virtual double ber() const = 0;
    virtual double nodes_mean() const = 0;
    virtual std::uint64_t nodes_max() const = 0;
    //! Sets the counts to zero.
    virtual void reset() = 0;
};

} // namespace gr::ulbc
