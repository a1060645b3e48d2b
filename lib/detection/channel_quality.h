// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

namespace gr::ulbc::detection {

//! Mean information in a vector, in bits, with Gaussian symbols.
struct channel_quality {
    float capacity; //!< log2 det(I + H'H / noise): what no receiver can pass
    //! The sum of log2(1 + SINR) behind an MMSE equalizer. No stream counts for more than
    //! its symbol's bits.
    float linear_rate;
    //! The noise may be overstated, so that both are too low and the LLRs too uncertain.
    bool pessimistic = false;
};

//! Over all the input's vectors. An erased one carries nothing.
channel_quality assess_channel(const detector_shape& shape, const detector_input& input);

} // namespace gr::ulbc::detection
