// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

// Loops over samples that would take VOLK several passes each.
namespace gr::ulbc {

//! out[i] = (samples[i] - offset) * weights[i]. It serves with no offset too: VOLK's
//! complex product is fused on some processors, and seeded counts would depend on that.
void multiply(
    const cfloat* samples, cfloat offset, const cfloat* weights, int count, cfloat* out);

//! out[i] = first * exp(j i step)
void fill_phase_ramp(std::complex<double> first, double step, int count, cfloat* out);

struct lag_sums {
    cfloat sum;
    float energy;
    cfloat correlation; //!< of each sample with the conjugate of the one `lag` before
};

lag_sums sum_with_lag(const cfloat* samples, int count, int lag);

//! Limits real and imaginary parts to +-1, and returns how many needed it.
int clip(cfloat* samples, int count);

} // namespace gr::ulbc
