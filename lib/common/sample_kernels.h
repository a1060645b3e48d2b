// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

// Loops over samples that would take VOLK several passes each.
namespace gr::ulbc {

//! out[i] = (samples[i] - offset) * weights[i]. It serves with no offset too: VOLK's
//! complex product is fused on some processors, and seeded counts would depend on that.
void multiply(
    const cfloat* samples, cfloat offset, const cfloat* weights, int count, cfloat* out);

//! out[i] = samples[i] * weights[i]. VOLK's version, in Orc, leaves the calling thread
//! flushing denormals to zero.
void weigh(const cfloat* samples, const float* weights, int count, cfloat* out);

//! powers[i] += weight * |samples[i]|^2
void add_powers(const cfloat* samples, float weight, int count, float* powers);

//! out[i] = first * exp(j i step)
void fill_phase_ramp(std::complex<double> first, double step, int count, cfloat* out);

struct lag_sums {
    cfloat sum;
    float energy;
    cfloat correlation; //!< of each sample with the conjugate of the one `lag` before
};

lag_sums sum_with_lag(const cfloat* samples, int count, int lag);

struct sample_powers {
    float sum;
    float peak; //!< not to be trusted unless the sum is finite
};

sample_powers measure_powers(const cfloat* samples, int count);

//! Limits real and imaginary parts to +-1, and returns how many needed it.
int clip(cfloat* samples, int count);

} // namespace gr::ulbc
