// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/sample_kernels.h"

#include <cstdint>

namespace gr::ulbc {

//! The antennas' streams, addressed by sample number. It owns nothing.
struct sample_view {
    //! Each points at sample `first`, and may be read before it.
    const cfloat* const* streams;
    std::int64_t first;
    std::int64_t end;

    const cfloat* at(int antenna, std::int64_t sample) const
    {
        return streams[antenna] + (sample - first);
    }

    void sum(int antennas, std::int64_t from, int count, int lag, lag_sums& out) const
    {
        sum_with_lag(streams, antennas, from - first, count, lag, out);
    }
};

} // namespace gr::ulbc
