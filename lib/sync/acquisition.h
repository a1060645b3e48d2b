// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/preamble.h"
#include "sync/preamble_detector.h"
#include "sync/symbol_reader.h"

namespace gr::ulbc {

//! Checks a candidate against the known preamble, and finds its whole CFO and
//! its timing. The start that it finds is within a quarter symbol of the candidate's.
class acquisition
{
public:
    static constexpr int largest_shift = 8; //!< subcarriers, beyond the fraction

    acquisition(const numerology& sizes, int tx, int rx);

    //! The fraction of the CFO, measured anew on streams that are cleaner than those in
    //! which the candidate was found.
    double fractional_offset(const sample_view& view,
                             const preamble_candidate& candidate) const;
    std::optional<alignment> acquire(const sample_view& view,
                                     const preamble_candidate& candidate,
                                     symbol_reader& reader);

private:
    //! Every other bin of a symbol at one antenna: those that it uses. Index 0 is at the
    //! band's lower edge, and negative ones are valid.
    cfloat* bins(int symbol, int antenna);
    std::optional<int> find_shift(bool faint);
    void measure_profile(int shift);
    void place_window(alignment& found) const;

    numerology d_sizes;
    int d_tx;
    int d_rx;
    preamble d_preamble;
    fourier_transform d_to_delay;
    std::vector<cfloat> d_bins;
    // These are indexed as bins() are.
    std::vector<std::vector<cfloat>> d_conjugates; // of the values, by symbol and antenna
    //! Each value's conjugate times the next value, over the antennas.
    std::array<std::vector<cfloat>, preamble::symbols> d_known_steps;
    std::vector<cfloat> d_steps;
    std::vector<float> d_profile; // by delay, from minus a quarter symbol
};

} // namespace gr::ulbc
