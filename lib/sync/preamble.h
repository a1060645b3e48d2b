// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include <vector>

namespace gr::ulbc {

/*!
 * The two symbols that start a burst. The first has the even frequencies and the second
 * the odd ones, so their halves repeat with opposite signs, which no steady tone can
 * imitate. Each antenna sends QPSK values of its own, the same on every link.
 */
class preamble
{
public:
    static constexpr int symbols = 2;

    preamble(const numerology& sizes, int tx);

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
