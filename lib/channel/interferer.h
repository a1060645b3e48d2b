// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/interferer_parameters.h>

#include "channel/delay_filter.h"
#include "common/random.h"

namespace gr::ulbc {

//! Makes what interferer_parameters describe, one instant at a time.
class interferer
{
public:
    //! \param reference the power of a sample at a level of 0 dB
    interferer(const interferer_parameters& parameters,
               double sample_rate,
               double reference);

    //! Draws the antennas' phases, the waveform, and the place in the period.
    void start(std::uint64_t seed, std::uint64_t index);
    //! Moves on by a sample.
    void step();
    cfloat at(int antenna) const { return d_value * d_gains[antenna]; }

private:
    cfloat next_noise();

    interferer_parameters d_parameters;
    double d_interval; // between samples
    double d_amplitude;
    std::vector<delay_filter> d_filters;
    random_source d_random{0, purpose::interferer};
    std::array<cfloat, max_rx> d_gains{};
    std::array<cfloat, delay_filter_length> d_noise{}; // white at the bandwidth's rate
    double d_noise_delay = 0;
    double d_turns = 0;
    double d_periods = 0;
    cfloat d_value;
};

} // namespace gr::ulbc
