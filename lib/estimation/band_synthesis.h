// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include "ofdm/fft.h"

#include <vector>

namespace gr::ulbc {

/*!
 * The responses of many links that have their taps at the same delays.
 *
 * Every (fft_size / 64)-th subcarrier comes from one 64-point transform of the taps, once
 * they are turned and folded. Such short transforms of all links fit the cache side by
 * side, which is how the estimates are stored, so nothing has to be transposed.
 */
class band_synthesis
{
public:
    band_synthesis(const numerology& sizes, int links);

    //! `gains` has a row of all links for each delay, and `out` one for each subcarrier.
    //! Delays are in samples, and may be negative.
    void run(const std::vector<int>& delays, const cfloat* gains, cfloat* out);

private:
    numerology d_sizes;
    int d_links;
    std::vector<cfloat> d_roots; // of unity, clockwise
    std::vector<cfloat> d_turns;
    std::vector<int> d_phases;
    fourier_transform d_transforms;
};

} // namespace gr::ulbc
