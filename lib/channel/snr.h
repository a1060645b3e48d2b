// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/require.h"

#include <cmath>

namespace gr::ulbc {

//! N0 for SNR = tx Es / N0, with Es = 1. An infinite SNR gives no noise.
inline double noise_variance_at(double snr_db, int tx)
{
    require(snr_db >= -100, "snr must be at least -100 dB, not ", snr_db);
    return tx * std::pow(10, -snr_db / 10);
}

} // namespace gr::ulbc
