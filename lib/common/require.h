// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <algorithm>
#include <sstream>
#include <stdexcept>

namespace gr::ulbc {

//! Throws std::invalid_argument with the parts joined, unless the condition holds.
template <class... Parts>
void require(bool holds, const Parts&... parts)
{
    if (holds)
        return;
    std::ostringstream message;
    message.precision(10);
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

//! NaN is outside every range.
template <class T>
void require_range(const char* name, T value, double low, double high)
{
    require(value >= low && value <= high, name, " must be from ", low, " to ", high,
            ", not ", value);
}

inline void require_antennas(int tx, int rx, int most_rx = max_rx)
{
    require_range("tx (transmit antennas)", tx, 1, max_tx);
    require_range("rx (receive antennas)", rx, 1, most_rx);
}

inline void require_streams(int streams, int tx, int rx)
{
    require(streams >= 1 && streams <= std::min(tx, rx), "streams must be from 1 to ",
            std::min(tx, rx), ", the smaller of tx = ", tx, " and rx = ", rx, ", not ",
            streams);
}

inline void require_separable_streams(int tx, int rx, int most_rx = max_rx)
{
    require_antennas(tx, rx, most_rx);
    require(rx >= tx, "more transmit than receive antennas (tx = ", tx, ", rx = ", rx,
            "): separating the streams needs rx >= tx");
}

} // namespace gr::ulbc
