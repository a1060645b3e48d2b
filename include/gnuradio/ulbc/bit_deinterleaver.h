// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief Undoes bit_interleaver on LLRs. An input item has the LLRs of one vector.
 */
class ULBC_API bit_deinterleaver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<bit_deinterleaver>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);
};

} // namespace gr::ulbc
