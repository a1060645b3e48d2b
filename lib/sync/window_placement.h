// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include <vector>

// Where the FFT windows belong, given the channel's paths. Delays are in samples.
namespace gr::ulbc {

struct echo {
    int delay;
    float power;
};

/*!
 * The paths of a delay profile, by rising delay: from the strongest down, whatever stands
 * out of the leakage that a Hann window gives those before it.
 *
 * \param first the delay of profile[0]
 * \param floor the power that a path must pass
 */
std::vector<echo> find_echoes(const numerology& sizes,
                              const std::vector<float>& profile,
                              int first,
                              float floor);

//! The share of the signal that becomes interference between symbols, if the windows
//! start so far before a delay of 0.
double intersymbol_interference(const numerology& sizes,
                                const std::vector<echo>& echoes,
                                int advance);

//! The advance, from 0 to a cyclic prefix, with the least of that. Where there is a
//! choice, it leaves most of the room to late echoes that were not seen.
int best_advance(const numerology& sizes, const std::vector<echo>& echoes);

} // namespace gr::ulbc
