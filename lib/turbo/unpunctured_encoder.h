// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/turbo_code.h>

namespace gr::ulbc {

/*!
 * The turbo encoder before puncturing. Its word has a byte for each bit: all x, all z,
 * all z', and the tail. The code is linear, so the eight bits of a byte can belong to
 * eight packets, which then share every step and every move of the interleavers.
 */
class unpunctured_encoder
{
public:
    explicit unpunctured_encoder(int k);

    //! Where bit order[i] of a codeword stands in it. An empty order changes nothing.
    static std::vector<int> places(const turbo_code& code, const std::vector<int>& order);

    //! The k input bits go here.
    std::uint8_t* input() { return d_bits.data(); }
    //! Fills in the rest, and returns the word.
    const std::uint8_t* encode(const std::vector<int>& permutation);

private:
    int d_k;
    std::vector<std::uint8_t> d_bits;
    std::vector<std::uint8_t> d_registers; // what enters them at each step
};

} // namespace gr::ulbc
