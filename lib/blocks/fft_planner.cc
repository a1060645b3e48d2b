// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/fft.h"

#include <gnuradio/fft/fft.h>

#include <fftw3.h>

namespace gr::ulbc {

std::mutex& fft_planner_mutex()
{
    // gr::fft does this before its first plan. If we planned first without it, FFTW would
    // have other solvers, and would refuse the wisdom that GNU Radio has stored.
    static std::once_flag threads_ready;
    std::call_once(threads_ready, [] {
        const std::lock_guard lock(gr::fft::planner::mutex());
#ifdef FFTW3F_THREADS
        fftwf_init_threads();
#endif
    });
    return gr::fft::planner::mutex();
}

} // namespace gr::ulbc
