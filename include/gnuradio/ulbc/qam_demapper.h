// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/ulbc/qam.h>

namespace gr::ulbc {

/*!
 * \brief Items of `vlen` QAM symbols to items of their LLRs: max-log if soft, and +-1 if
 * not.
 */
class ULBC_API qam_demapper : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<qam_demapper>;

    /*!
     * \param modulation QPSK, or 16-, 64- or 256-QAM
     * \param noise_variance of a complex symbol, whose mean energy is 1
     * \param soft max-log LLRs, or else hard decisions
     * \param vlen symbols in an item
     */
    static sptr
    make(qam_order modulation, float noise_variance = 1, bool soft = true, int vlen = 1);

    virtual void set_noise_variance(float variance) = 0;
};

} // namespace gr::ulbc
