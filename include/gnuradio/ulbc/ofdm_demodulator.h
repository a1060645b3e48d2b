// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief The samples of each receive antenna to its grid. The streams must start at the
 * start of a subframe.
 */
class ULBC_API ofdm_demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_demodulator>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);
};

} // namespace gr::ulbc
