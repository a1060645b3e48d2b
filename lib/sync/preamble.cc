// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble.h"

#include "common/random.h"

namespace gr::ulbc {

preamble::preamble(const numerology& sizes, int tx)
    : d_subcarriers(sizes.subcarriers), d_values(tx * symbols * sizes.subcarriers)
{
    for (int antenna = 0; antenna < tx; ++antenna) {
        random_source random(0, purpose::preamble, antenna);
        for (int k = 0; k < sizes.subcarriers; ++k)
            d_values[(antenna * symbols + (sizes.frequency(k) & 1)) * d_subcarriers + k] =
                random.qpsk_symbol();
    }
}

} // namespace gr::ulbc
