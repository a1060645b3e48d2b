// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/delay_filter.h"

#include <gnuradio/ulbc/api.h>

/*
 * A tapped delay line for many antennas. The input is oversampled once, so that each
 * tap's delay takes four multiplications and not a whole delay filter.
 *
 * Samples lie in planes of real values. Part 0 is the real part, and part 1 the imaginary
 * one. The kernels work in whole groups, and so may read and write that far past a count.
 */
namespace gr::ulbc::tap_kernel {

//! Outputs in one call, at most.
constexpr int most_samples = 256;
constexpr int group = 32;

//! Fills planes 1 to phases - 1, which are `stride` apart, from plane 0: plane q is
//! delayed by q / phases of a sample. `filters` are those of these delays.
void oversample(const delay_filter* filters,
                int count,
                std::ptrdiff_t stride,
                float* planes);

struct tap_delay {
    std::array<std::ptrdiff_t, fine_length> offsets; //!< from a sample in plane 0
    fine_filter weights;
};

struct job {
    int tx;
    int rx; //!< at most max_rx
    int taps;
    int first; //!< the first output's position: a multiple of `group`
    int end;   //!< at most most_samples
    //! Plane 0 of antenna 0's real part, at position 0. Part p of antenna s is
    //! (2 s + p) * input_stride further on.
    const float* input;
    std::ptrdiff_t input_stride;
    const tap_delay* delays;
    const cfloat* gains; //!< taps x rx x tx, at position 0
    const cfloat* slopes;
    //! Every output in a group takes the gains of its middle, which saves a third of the
    //! work.
    bool held;
    float* output; //!< part p of antenna u is (2 u + p) * most_samples further on
};

//! output[u][n] = the sum over taps and s of (gains + n slopes)[tap][u][s] *
//! delayed[tap][s][n]
void apply(const job& work);

} // namespace gr::ulbc::tap_kernel
