// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief Payload bytes to codewords, one bit a byte: adds the CRC-24A and encodes. If the
 * stream ends inside a packet, zeros complete it.
 */
class ULBC_API turbo_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<turbo_encoder>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);
};

} // namespace gr::ulbc
