// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

namespace gr::ulbc::tap_kernel {

constexpr int filter_length = 16;
//! Samples in one call, at most. The kernel works in whole vectors, and so may read and
//! write up to this many whatever the count.
constexpr int most_samples = 256;

//! The real parts of antenna a are in plane 2a and the imaginary parts in plane 2a + 1.
struct tap_job {
    int tx;
    int rx;
    int count;
    const float* input;  //!< the oldest sample that the first output needs
    int input_stride;    //!< between planes
    const float* filter; //!< the delay filter, oldest sample first
    const cfloat* gains; //!< rx x tx, at position 0
    const cfloat* slopes;
    int first_position;
    float* output; //!< planes of most_samples values, added to
};

//! output[u][n] += sum over s of (gains + (first_position + n) slopes)[u][s] *
//! delayed[s][n]
void add_tap(const tap_job& job);

} // namespace gr::ulbc::tap_kernel
