// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief One grid for each transmit antenna to its samples, with cyclic prefixes.
 */
class ULBC_API ofdm_modulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_modulator>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);
};

} // namespace gr::ulbc
