// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_decimator.h>
#include <gnuradio/ulbc/qam.h>

namespace gr::ulbc {

/*!
 * Bits, one a byte, to QAM symbols of unit mean energy.
 */
class ULBC_API qam_mapper : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<qam_mapper>;

    static sptr make(qam_order modulation);
};

} // namespace gr::ulbc
