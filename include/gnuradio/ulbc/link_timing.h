// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include <string>

// What `gr_ulbc bench` cannot time from outside.
namespace gr::ulbc {

struct stage_time {
    std::string name;
    double seconds; //!< of CPU time, for a subframe
    double ffts;    //!< the same in FFTs of the link's size, timed in turns with the work
};

//! Times each stage on `turns` subframes that have crossed the paper's channel.
//! \param snr_db in dB
ULBC_API std::vector<stage_time>
time_stages(const link_config& link, double snr_db, int turns);

/*!
 * Plays `length` samples of each of the rx streams, `repeats` times over, to the default
 * receiver at `pace` times their sample rate. Returns for each PDU the seconds from when
 * its burst's last subframe had arrived until it was delivered. No scheduler takes part.
 */
ULBC_API std::vector<double> time_latency(const link_config& link,
                                          const cfloat* const* streams,
                                          std::int64_t length,
                                          int repeats,
                                          double pace);

} // namespace gr::ulbc
