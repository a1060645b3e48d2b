// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/turbo_code.h>

namespace gr::ulbc {

/*!
 * The turbo encoder before puncturing. Its word has a bit in each byte: all x, all z, all
 * z', and the tail. The encoders take eight bits at a time, so zeros, which leave them at
 * rest, go before each part.
 */
class unpunctured_encoder
{
public:
    explicit unpunctured_encoder(int k);

    //! Where bit order[i] of a codeword stands in it. An empty order changes nothing.
    static std::vector<int> places(const turbo_code& code, const std::vector<int>& order);

    //! The k input bits go here, as 0 or 1.
    std::uint8_t* input() { return &d_bits[d_part - d_k]; }
    //! Fills in the rest, and returns the word.
    const std::uint8_t* encode(const std::vector<int>& permutation);

private:
    int d_k;
    int d_part;
    std::vector<std::uint8_t> d_bits;
};

} // namespace gr::ulbc
