// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/fft.h"

#include <gnuradio/fft/fft.h>

namespace gr::ulbc {

std::mutex& fft_planner_mutex() { return gr::fft::planner::mutex(); }

} // namespace gr::ulbc
