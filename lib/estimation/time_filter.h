// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/channel_estimate.h"

namespace gr::ulbc {

//! What the estimates of the two pilot symbols show. All are means over the band and the
//! links, in the units of one link's least-squares values.
struct pilot_statistics {
    double power;               //!< of an estimate
    std::complex<double> cross; //!< of the late estimate with the conjugate early one
    double error;               //!< the variance of an estimate
    double noise;               //!< that of a least-squares value
    double least_signal;        //!< a floor under the channel's power
    int links;
};

//! How each OFDM symbol's channel follows from the estimates of the pilot symbols.
struct time_filter {
    bool still; //!< as channel_estimate has it, and the weights too
    std::array<std::array<float, 2>, numerology::symbols> weights;
    std::array<double, numerology::symbols> error; //!< the variance of the result
};

/*!
 * A channel is still if the pilot symbols differ by a common phase alone, or by so little
 * that following the change would gain under 0.02 dB. Its estimate is their mean, once
 * each is turned back by its weights.
 *
 * Any other gets a Wiener filter. The correlation of the pilot symbols gives the width of
 * a Jakes spectrum. That is centred on zero, because one subframe is too short to
 * separate a Doppler shift from fading.
 */
time_filter choose_time_filter(const pilot_statistics& found);

} // namespace gr::ulbc
