// SPDX-License-Identifier: GPL-3.0-or-later
// Makes our transforms plan under gr::fft's lock, from the moment the library is loaded.
#include "ofdm/fft.h"

#include <gnuradio/fft/fft.h>

#include <fftw3.h>

namespace gr::ulbc {
namespace {

std::mutex& gnuradio_planner_mutex()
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

[[maybe_unused]] const bool planner_is_shared =
    (share_fft_planner_mutex(gnuradio_planner_mutex), true);

} // namespace
} // namespace gr::ulbc
