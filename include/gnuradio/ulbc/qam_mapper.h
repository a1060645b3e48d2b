// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_decimator.h>
#include <gnuradio/ulbc/qam.h>

namespace gr::ulbc {

/*!
 * \brief Bits, one a byte, to QAM symbols of unit mean energy.
 */
class ULBC_API qam_mapper : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<qam_mapper>;

    //! \param modulation QPSK, or 16-, 64- or 256-QAM
    static sptr make(qam_order modulation);
};

} // namespace gr::ulbc
