// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include "common/require.h"

#include <cmath>

namespace gr::ulbc {

//! Rapp's model of a solid-state amplifier, with a gain of 1 for small signals. It
//! compresses the amplitude, and leaves the phase.
class amplifier
{
public:
    //! \param reference the power of a sample at a saturation of 0 dB
    amplifier(double saturation_db, double smoothness, double reference)
        : d_most_power(reference * std::pow(10, saturation_db / 10)),
          d_smoothness(smoothness)
    {
        require_range("saturation (dB)", saturation_db, -100, 100);
    }

    cfloat operator()(cfloat value) const
    {
        const double drive = std::norm(std::complex<double>(value)) / d_most_power;
        return value * static_cast<float>(std::pow(1 + std::pow(drive, d_smoothness),
                                                   -0.5 / d_smoothness));
    }

private:
    double d_most_power;
    double d_smoothness;
};

} // namespace gr::ulbc
