// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <cstdint>

namespace gr::ulbc {

//! The antennas' streams, addressed by sample number. It owns nothing.
struct sample_view {
    const cfloat* const*
        streams; //!< each points at sample `first`, and may be read before it
    std::int64_t first;
    std::int64_t end;

    const cfloat* at(int antenna, std::int64_t sample) const
    {
        return streams[antenna] + (sample - first);
    }
};

} // namespace gr::ulbc
