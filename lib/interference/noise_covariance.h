// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <vector>

namespace gr::ulbc {

//! A Hermitian matrix that is applied to the receive antennas' values.
struct antenna_filter {
    //! out = this * in, where both have `columns` and are stored row by row.
    void apply(const cfloat* in, int columns, cfloat* out) const;
    //! The same with each antenna's row in an array of its own. `out` may be `in`.
    void apply_to_rows(const cfloat* const* in, int columns, cfloat* const* out) const;

    int size;
    std::vector<cfloat> rows;
};

//! The sample covariance of noise and interference between the receive antennas.
class noise_covariance
{
public:
    explicit noise_covariance(int rx) : d_rx(rx), d_sums(rx * rx) {}

    void add(const cfloat* residual);
    //! Adds `count` of them, given as a row for each antenna.
    void add_rows(const cfloat* const* rows, int count);
    //! Adds a received vector, less what the channel `h` explains on average.
    void add_excess(const cfloat* r, const cfloat* h, int tx);

    int count() const { return d_count; }
    cfloat at(int row, int column) const;

    //! Whether some direction has under a quarter of the mean power, as beside an
    //! interferer that is 6 dB over the noise. It is far cheaper than what follows.
    bool has_quiet_direction() const;
    //! The power that is left, over all antennas, without so many of the strongest
    //! directions.
    float power_beyond(int directions) const;
    //! Brings every direction down to the quietest, or by 50 dB.
    antenna_filter full_whitener() const;
    //! The variance of the spatially white part: the least eigenvalue, less its bias.
    float white_variance() const;
    /*!
     * Brings interference down to the white noise's variance, and leaves that as it is.
     * Eigenvalues that chance could make of the noise are ignored.
     *
     * \param variance of the white noise
     *
     * \param most the number of interferers, at most
     */
    antenna_filter whitener(float variance, int most = max_rx) const;

private:
    int d_rx;
    int d_count = 0;
    std::vector<cfloat> d_sums; // the lower triangle, row by row
};

} // namespace gr::ulbc
