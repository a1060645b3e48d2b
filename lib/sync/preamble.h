// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include <vector>

namespace gr::ulbc {

/*!
 * The two symbols that start a burst. The first has the even frequencies and the second
 * the odd ones, so their halves repeat with opposite signs, which no steady tone can
 * imitate. Their QPSK values are the same on every link, and tell the burst format.
 */
class preamble
{
public:
    static constexpr int symbols = 2;

    //! Format 1's: each antenna has values of its own.
    preamble(const numerology& sizes, int tx);
    //! Format 2's: one set of values, with low peaks. That leaves room for boost().
    explicit preamble(const numerology& sizes);

    //! The power of format 2's over that of the rest of its burst. A narrow band has few
    //! samples to correlate, and needs this for the lowest MCS to be found.
    static float boost(const numerology& sizes);

    int antennas() const
    {
        return static_cast<int>(d_values.size()) / (symbols * d_subcarriers);
    }

    //! Of the preamble's and the header's symbols: longer, as timing is not yet known.
    static int guard(const numerology& sizes) { return sizes.fft_size / 8; }
    static int symbol_samples(const numerology& sizes)
    {
        return sizes.fft_size + guard(sizes);
    }

    //! The used subcarriers of one symbol.
    const cfloat* values(int antenna, int symbol) const
    {
        return &d_values[(antenna * symbols + symbol) * d_subcarriers];
    }

private:
    int d_subcarriers;
    std::vector<cfloat> d_values;
};

} // namespace gr::ulbc
