// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

namespace gr::ulbc::tap_kernel {

constexpr int filter_length = 16;
//! Samples in one call, at most. The kernel works in whole vectors, and so may read and
//! write up to this many whatever the count.
constexpr int most_samples = 256;

//! The real parts of antenna a are in plane 2a and the imaginary parts in plane 2a + 1.
struct job {
    int tx;
    int rx;
    int taps;
    int count;
    const float* input; //!< the oldest sample that the first output needs at no delay
    int input_stride;   //!< between planes
    const int* whole_delays; //!< of each tap, in samples
    const float* filters;    //!< each tap's delay filter, oldest sample first
    const cfloat* gains;     //!< taps x rx x tx, at position 0
    const cfloat* slopes;
    int first_position;
    float* output; //!< planes of most_samples values
};

//! output[u][n] = the sum over taps and s of
//! (gains + (first_position + n) slopes)[tap][u][s] * delayed[tap][s][n]
void apply(const job& work);

} // namespace gr::ulbc::tap_kernel
