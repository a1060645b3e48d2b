// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief Seeded test payloads, as a stream of bytes. An error_rate_sink with the same
 * seed knows what to expect. With `packets` = 0 it never ends.
 */
class ULBC_API packet_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_source>;

    /*!
     * \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
     * \param packets how many to send; 0 for no end
     * \param seed of the payloads
     */
    static sptr
    make(const link_config& link, std::int64_t packets = 0, std::uint64_t seed = 0);
};

} // namespace gr::ulbc
