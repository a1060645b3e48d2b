// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/ofdm_modulator.h>

#include "blocks/ofdm_block.h"

namespace gr::ulbc {

ofdm_modulator::sptr ofdm_modulator::make(const link_config& link)
{
    const numerology& sizes = link.sizes();
    return gnuradio::make_block_sptr<ofdm_block<ofdm_modulator, ofdm_synthesis>>(
        "ofdm_modulator", sizes, link.tx(), sizes.grid_size(), sizes.subframe_samples());
}

} // namespace gr::ulbc
