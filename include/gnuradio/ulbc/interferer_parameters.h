// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ulbc {

//! Another transmitter. It reaches every antenna at the same level, with a seeded phase.
struct interferer_parameters {
    double level = 0;     //!< dB, while it is on
    double frequency = 0; //!< Hz from the carrier
    double bandwidth = 0; //!< Hz of Gaussian noise; 0 for a tone
    double duty = 1;      //!< the share of each period for which it is on
    double period = 1e-3; //!< seconds
};

} // namespace gr::ulbc
