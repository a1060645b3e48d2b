// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/ofdm_demodulator.h>

#include "blocks/ofdm_block.h"

namespace gr::ulbc {

ofdm_demodulator::sptr ofdm_demodulator::make(const link_config& link)
{
    const numerology& sizes = link.sizes();
    return gnuradio::make_block_sptr<ofdm_block<ofdm_demodulator, ofdm_analysis>>(
        "ofdm_demodulator", sizes, link.rx(), sizes.subframe_samples(),
        sizes.grid_size());
}

} // namespace gr::ulbc
