// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include <cstdint>
#include <vector>

namespace gr::ulbc {

/*!
 * Carries a format 1 header's coded bits, repeated, as phase steps between neighbouring
 * subcarriers. Groups of six subcarriers go to the antennas in turn. So the header can be
 * read without a channel estimate, and whatever the number of antennas that sent it.
 */
class header_modem
{
public:
    header_modem(const numerology& sizes, int coded_bits);

    static int symbols(const numerology& sizes)
    {
        return (719 + sizes.subcarriers) / sizes.subcarriers;
    }
    //! Values in each antenna's grid.
    int size() const { return static_cast<int>(d_scrambler.size()); }

    void modulate(const std::uint8_t* codeword, int tx, cfloat* const* grids) const;
    void demodulate(const cfloat* const* grids, int rx, float* llr) const;

private:
    static constexpr int group = 6;

    int d_coded_bits;
    std::vector<cfloat>
        d_scrambler; // a random QPSK value for each resource element, to scramble with
};

} // namespace gr::ulbc
