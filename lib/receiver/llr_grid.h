// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/subframe_format.h"

#include <volk/volk_alloc.hh>

namespace gr::ulbc {

//! A subframe's LLRs in 8 bits, scrambled and placed as the grids are. Each resource
//! element has a cell of whole 16-byte blocks.
class llr_grid
{
public:
    //! The format must outlive this object.
    explicit llr_grid(const subframe_format& format);

    //! Kernels move four LLRs as one float.
    float* cell(int element) { return d_cells.data() + element * d_words; }
    static constexpr int words_for(int bits) { return (bits + 15) / 16 * 4; }
    int words_per_cell() const { return d_words; }

    //! A packet's LLRs, descrambled. It may write up to a vector's bits before them, and
    //! that many and 16 more after them.
    void read_packet(int packet, std::int8_t* llr) const;
    //! Replaces a packet's LLRs with what write_soft_bits() gives. It may read 16 past
    //! that.
    void write_packet(int packet, const std::int8_t* llr);

private:
    const subframe_format& d_format;
    const int d_bits; // of a vector
    const int d_words;
    volk::vector<float> d_cells;
    std::vector<int> d_places; // of each data vector's cell, in bytes
};

} // namespace gr::ulbc
