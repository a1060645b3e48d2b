// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief Codewords of LLRs to payload bytes. Every packet comes out, with a "crc_ok" tag
 * on its first byte. Those that pass also go to the port "pdus".
 *
 * An optional second output has the extrinsic LLRs of each codeword, on the input's
 * scale. If it is connected, every iteration runs.
 */
class ULBC_API turbo_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<turbo_decoder>;

    /*!
     * \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
     * \param stop_on_crc end the iterations as soon as the CRC holds
     */
    static sptr make(const link_config& link, bool stop_on_crc = true);
};

} // namespace gr::ulbc
