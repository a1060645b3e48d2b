// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief Codewords to the bits of whole subframes: interleaves, scrambles and pads. If
 * the stream ends inside a subframe, padding completes it, and a "packets" tag says how
 * many packets it has.
 */
class ULBC_API bit_interleaver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<bit_interleaver>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);
};

} // namespace gr::ulbc
