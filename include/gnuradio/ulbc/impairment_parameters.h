// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>
#include <gnuradio/ulbc/interferer_parameters.h>

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::ulbc {

//! The defaults leave the signal as it is.
struct impairment_parameters {
    int antennas = 4;
    double sample_rate = 30.72e6; //!< Hz
    double clock_offset = 0;      //!< SFO: ppm by which the receiver's clock is fast
    double carrier_offset = 0;    //!< carrier frequency offset (CFO), in Hz
    double linewidth = 0;         //!< Hz: phase noise, as a random walk
    std::vector<double> gains;    //!< dB for each chain, or one for all
    std::vector<double> phases;   //!< degrees, likewise
    double iq_gain = 0;           //!< dB by which Q is stronger than I
    double iq_phase = 0;          //!< degrees by which they are out of quadrature
    cfloat dc = 0;
    int bits = 0; //!< of a converter whose full scale is 1; 0 for none
    //! After each loss_interval samples, the next loss_length are lost; 0 for none.
    std::int64_t loss_interval = 0;
    std::int64_t loss_length = 0;
    std::uint64_t seed = 0;
    //! Its level is relative to a full scale of 1, and its frequency to the receiver's
    //! carrier.
    std::optional<interferer_parameters> interferer = {};
    //! dB over full scale, at which a compressing amplifier on each input saturates.
    std::optional<double> saturation = {};
    double smoothness = 2; //!< of its knee: the p of Rapp's model
};

} // namespace gr::ulbc
