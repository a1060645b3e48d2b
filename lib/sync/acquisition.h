// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/preamble.h"
#include "sync/preamble_detector.h"
#include "sync/symbol_reader.h"

namespace gr::ulbc {

struct acquired_burst {
    alignment aligned;
    int format;
    double mean_delay = 0; //!< of the preamble's paths, in samples after the start

    //! The ports' cyclic delays look like paths. Where noise hides the earliest of them,
    //! the start is late, and this moves it back.
    void allow_for_cyclic_delays(const numerology& sizes, int ports);
};

//! Checks a candidate against the preambles of both formats, and finds its whole CFO and
//! its timing. The start that it finds is within a third of a symbol of the candidate's.
class acquisition
{
public:
    static constexpr int largest_shift = 8; //!< subcarriers, beyond the fraction

    acquisition(const numerology& sizes, int tx, int rx);

    //! The fraction of the CFO, measured anew on streams that are cleaner than those in
    //! which the candidate was found.
    double fractional_offset(const sample_view& view,
                             const preamble_candidate& candidate) const;
    std::optional<acquired_burst> acquire(const sample_view& view,
                                          const preamble_candidate& candidate,
                                          symbol_reader& reader);

private:
    //! One format's preamble, indexed as bins() are.
    struct reference {
        reference(const numerology& sizes, const preamble& known);

        int tx;
        std::vector<std::vector<cfloat>>
            conjugates; //!< of the values, by symbol and antenna
        //! Each value's conjugate times the next value, over the antennas.
        std::array<std::vector<cfloat>, preamble::symbols> steps;
    };
    struct match {
        int format;
        int shift; //!< in subcarriers
    };

    //! Every other bin of a symbol at one antenna: those that it uses. Index 0 is at the
    //! band's lower edge, and negative ones are valid.
    cfloat* bins(int symbol, int antenna);
    std::optional<match> find_shift(bool faint);
    void measure_profile(const reference& known, int shift);
    void place_window(acquired_burst& found);

    numerology d_sizes;
    int d_rx;
    std::array<reference, 2> d_references; // by format
    fourier_transform d_to_delay;
    std::vector<cfloat> d_bins;
    std::vector<cfloat> d_steps;
    std::vector<float> d_profile; // by delay, from minus a quarter symbol
};

} // namespace gr::ulbc
