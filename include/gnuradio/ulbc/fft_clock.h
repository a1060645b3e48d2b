// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <memory>

namespace gr::ulbc {

//! The yardstick of the benchmarks: an FFTW transform in single precision, out of place,
//! planned with FFTW_MEASURE. Work timed in turns with it is immune to a drifting clock.
class ULBC_API fft_clock
{
public:
    explicit fft_clock(int size = 2048);
    ~fft_clock();

    //! The CPU time of one transform, as the mean over about a millisecond of them.
    double seconds();

    //! The CPU time that the calling thread has used.
    static double thread_seconds();

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ulbc
