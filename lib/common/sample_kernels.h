// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <array>

// Loops over samples that would take VOLK several passes each.
namespace gr::ulbc {

//! out[i] = (samples[i] - offset) * weights[i]. It serves with no offset too: VOLK's
//! complex product is fused on some processors, and seeded counts would depend on that.
void multiply(
    const cfloat* samples, cfloat offset, const cfloat* weights, int count, cfloat* out);

//! The same for each antenna's stream, with an offset of its own. Side by side, they
//! share the weights and wait for memory together.
void multiply_streams(const cfloat* const* streams,
                      const cfloat* offsets,
                      int antennas,
                      const cfloat* weights,
                      int count,
                      cfloat* const* out);

//! out[i] = samples[i] * weights[i]. VOLK's version, in Orc, leaves the calling thread
//! flushing denormals to zero.
void weigh(const cfloat* samples, const float* weights, int count, cfloat* out);

//! powers[i] += weight * |samples[i]|^2
void add_powers(const cfloat* samples, float weight, int count, float* powers);

//! out[i] = first * exp(j i step)
void fill_phase_ramp(std::complex<double> first, double step, int count, cfloat* out);

//! The sum of x[i] conj(y[i]). VOLK's would make seeded counts depend on its own choice
//! of a kernel.
cfloat correlate(const cfloat* x, const cfloat* y, int count);

struct lag_sums {
    std::array<cfloat, max_rx> sums; //!< by antenna
    // Over all antennas.
    float energy;
    cfloat correlation; //!< of each sample with the conjugate of the one `lag` before
};

//! Over `count` samples of each stream, from index `first` on.
void sum_with_lag(const cfloat* const* streams,
                  int antennas,
                  std::ptrdiff_t first,
                  int count,
                  int lag,
                  lag_sums& out);

struct sample_powers {
    float sum;
    float peak; //!< not to be trusted unless the sum is finite
};

//! For each stream, over `count` samples from index `first` on.
void measure_powers(const cfloat* const* streams,
                    int antennas,
                    std::ptrdiff_t first,
                    int count,
                    sample_powers* out);

inline sample_powers measure_powers(const cfloat* samples, int count)
{
    sample_powers powers{};
    measure_powers(&samples, 1, 0, count, &powers);
    return powers;
}

//! Copies the samples with their real and imaginary parts kept within +-limit, and
//! returns how many needed it.
int clip(const cfloat* samples, int count, float limit, cfloat* out);

} // namespace gr::ulbc
