// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include "sync/sample_view.h"

#include <optional>

namespace gr::ulbc {

struct preamble_candidate {
    std::int64_t window;   //!< where an FFT of the first symbol can start
    double carrier_offset; //!< in subcarriers, modulo 2
    double purity;         //!< the share of the power that repeats, from 0 to 1
    bool faint;            //!< noise gives such candidates often
};

struct stream_sums {
    std::array<std::complex<double>, max_rx> sums; //!< of each antenna's samples
    std::int64_t end;                              //!< up to this one
};

/*!
 * Looks for two symbols whose halves repeat with opposite signs, on all antennas, in hops
 * of a sixteenth of a symbol. The measure is a correlation coefficient with each hop's
 * mean taken out, so level and DC do not matter.
 * NaN spoils only the windows that it is in.
 */
class preamble_detector
{
public:
    preamble_detector(const numerology& sizes, int rx);

    //! Forgets all, and goes on from this sample, which is at the start of a hop.
    void restart(std::int64_t sample);
    //! step() needs the samples up to here, and one symbol before.
    std::int64_t due() const { return (d_hops + 1) * d_hop; }
    //! Takes one hop. A peak is reported half a symbol after its top.
    std::optional<preamble_candidate> step(const sample_view& view);

    //! Since clear_sums(), without the hops that are not finite.
    stream_sums sums() const { return {d_sums, d_hops * d_hop}; }
    void clear_sums() { d_sums = {}; }

private:
    static constexpr int symbol_hops = 16;
    static constexpr int spacing = symbol_hops + symbol_hops / 8; // of the two symbols
    static constexpr int ring = 32;

    struct hop {
        lag_sums raw;
        double energy; //!< this and the rest are without DC
        std::complex<double> correlation;
        std::complex<double> coefficient; //!< of the symbol that ends with this hop
    };

    hop& before(int hops) { return d_ring[(d_hops - hops) & (ring - 1)]; }
    void measure(const sample_view& view);

    int d_rx;
    int d_hop;
    double d_threshold;
    double d_faint_threshold;
    std::int64_t d_hops = 0;
    std::int64_t d_first_hop = 0; // at which a preamble can have ended
    std::array<hop, ring> d_ring{};
    std::complex<double> d_peak;
    std::int64_t d_peak_hop = -ring;
    std::array<std::complex<double>, max_rx> d_sums{};
};

} // namespace gr::ulbc
