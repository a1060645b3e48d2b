// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief The three inputs of mimo_detector to unbiased MMSE estimates of the symbols, tx
 * in each item: what a constellation display wants.
 */
class ULBC_API mmse_equaliser : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mmse_equaliser>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);
};

} // namespace gr::ulbc
