// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief Joins the packets that turbo_decoder gives, after a synchroniser, into PDUs on
 * the port "pdus". One with a bad CRC or a missing packet is counted instead.
 */
class ULBC_API pdu_assembler : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<pdu_assembler>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);

    virtual std::uint64_t failures() const = 0;
};

} // namespace gr::ulbc
