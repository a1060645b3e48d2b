// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief QAM symbols to one grid for each transmit antenna: spreads the vectors over the
 * subframe and adds the pilots. A grid is the used subcarriers, symbol after symbol.
 */
class ULBC_API frame_builder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_builder>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);
};

} // namespace gr::ulbc
