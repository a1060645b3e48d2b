// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/estimator.h"
#include "interference/noise_survey.h"

namespace gr::ulbc {

//! The noise and interference on a subframe's pilots, over parts of the band.
struct pilot_noise {
    int band_of(int subcarrier) const
    {
        return subcarrier * static_cast<int>(whiteners.size()) /
               static_cast<int>(weights.size());
    }

    float variance; //!< of the white noise, to which the two below bring everything
    std::vector<antenna_filter> whiteners; //!< by band
    std::vector<float> weights; //!< by subcarrier, for what is narrower than a band
};

/*!
 * Estimates the channel and the noise in turns. Each round takes the interference that it
 * has found off the pilots, so that the next can fit weaker paths. The estimator is left
 * with the last estimate, and must start with that of these grids.
 *
 * \param scratch room for a copy of the grids
 */
pilot_noise separate_pilot_noise(const frame& layout,
                                 estimator& estimate,
                                 const cfloat* const* grids,
                                 int rx,
                                 cfloat* const* scratch);

} // namespace gr::ulbc
