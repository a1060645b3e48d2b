// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <vector>

namespace gr::ulbc {

/*!
 * A wideband precoder, as the square matrix from the ports to the antennas. The streams'
 * ports come first. The others span what those leave out, so that their pilots show the
 * receiver the rest of the channel.
 */
class precoder
{
public:
    //! Each port is an antenna.
    precoder() = default;
    //! \param matrix tx rows, and a column for each stream, at any scale. Throws
    //! std::invalid_argument unless they are finite and independent
    precoder(int tx, const std::vector<cfloat>& matrix);

    explicit operator bool() const { return d_streams > 0; }
    int streams() const { return d_streams; }
    //! Row by row. Its squares add up to tx.
    const std::vector<cfloat>& matrix() const { return d_matrix; }
    bool operator==(const precoder& other) const { return d_matrix == other.d_matrix; }

    //! Turns `count` values of each port into those of the antennas.
    void to_antennas(cfloat* const* values, int count) const;
    //! Turns `rows` rows of a channel from the antennas into those from the ports.
    void to_port_channel(cfloat* h, int rows) const;
    //! The way back, for a precoder whose columns are orthonormal.
    void to_antenna_channel(cfloat* h, int rows) const;

private:
    int d_tx = 0;
    int d_streams = 0;
    std::vector<cfloat> d_matrix;
};

} // namespace gr::ulbc
