// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/ulbc/qam.h>

namespace gr::ulbc {

/*!
 * Items of `vlen` QAM symbols to items of their LLRs: max-log if soft, and +-1 if not.
 */
class ULBC_API qam_demapper : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<qam_demapper>;

    static sptr
    make(qam_order modulation, float noise_variance = 1, bool soft = true, int vlen = 1);

    virtual void set_noise_variance(float variance) = 0;
};

} // namespace gr::ulbc
