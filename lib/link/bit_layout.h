// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::ulbc {

/*!
 * How codewords lie in a subframe's bits: one after another, each permuted, and then all
 * scrambled. A packet thus has a run of data vectors to itself, which the frame spreads
 * over the band, and can be detected without the others.
 */
class bit_layout
{
public:
    struct vector_range {
        int first;
        int count;
        int skipped_bits; //!< of the first vector, which belong to the packet before
    };

    //! \param capacity the bits in a subframe
    bit_layout(int coded_bits, int bits_per_vector, int capacity, std::uint64_t seed);

    vector_range vectors_of(int packet) const;
    //! Writes padding over the subframe's bits from `first` up to `end`.
    void pad(int first, int end, std::uint8_t* subframe_bits) const;
    void interleave(int packet,
                    const std::uint8_t* codeword,
                    std::uint8_t* subframe_bits) const;
    //! The second half of interleave(), for a packet that is in its place and order.
    void scramble(int packet, std::uint8_t* subframe_bits) const;
    //! Bit i of a packet's place is bit order()[i] of its codeword.
    const std::vector<int>& order() const { return d_order; }
    //! It may be read up to 16 bits past the subframe's end.
    const std::uint8_t* scrambler(int packet) const
    {
        return &d_scrambler[packet * d_order.size()];
    }
    // Both take LLRs that start at the packet's first bit.
    void descramble(int packet, const float* llr, float* out) const;
    void deinterleave(const float* llr, float* codeword) const;

private:
    int d_bits_per_vector;
    std::vector<int> d_order;
    std::vector<std::uint8_t> d_scrambler;
};

} // namespace gr::ulbc
