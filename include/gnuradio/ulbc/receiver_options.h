// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>
#include <gnuradio/ulbc/estimator_kind.h>

namespace gr::ulbc {

struct receiver_options {
    static constexpr int max_threads = 64;

    detector_chain detectors = iterative();
    estimator_kind estimator = estimator_kind::wiener;
    //! The share of packets, over time, that may go on after their first pass. The rest
    //! fail instead, which bounds the work and leaves results independent of timing.
    double second_pass_share = 1;
    //! Decoding threads, beside the block's own. Unset: one for each core that the
    //! process may use.
    std::optional<int> threads;
    //! For a source that cannot wait, such as a radio. While subframes queue up, the
    //! least promising passes are left out, and at last bursts are skipped. Results
    //! depend on timing.
    bool keep_up = false;
    //! Under a MAC: its station, 0 or 1. The other station's frames are then decoded and
    //! combined. Unset: frames are refused.
    std::optional<int> station = {};
};

struct receiver_counts {
    std::uint64_t delivered = 0;    //!< PDUs
    std::uint64_t crc_failures = 0; //!< bursts with a packet that could not be decoded
    std::uint64_t truncated = 0; //!< bursts cut short by another, or by the stream's end
    std::uint64_t bad_headers = 0; //!< likely preambles whose header failed its CRC
    std::uint64_t other_links = 0; //!< headers of another version or configuration
    std::uint64_t missed = 0;      //!< PDUs that the sequence numbers skipped
    std::uint64_t packets = 0;
    std::uint64_t packet_errors = 0;
    std::uint64_t vectors = 0;
    std::uint64_t nodes = 0;
    std::uint64_t second_passes = 0;
    std::uint64_t over_budget = 0;  //!< packets lost for want of time or a second pass
    std::uint64_t lost_samples = 0; //!< as the source's rx_time tags show
};

//! The counts by the names that messages and Python give them.
constexpr std::pair<const char*, std::uint64_t receiver_counts::*>
    receiver_count_fields[] = {
        {"delivered", &receiver_counts::delivered},
        {"crc_failures", &receiver_counts::crc_failures},
        {"truncated", &receiver_counts::truncated},
        {"bad_headers", &receiver_counts::bad_headers},
        {"other_links", &receiver_counts::other_links},
        {"missed", &receiver_counts::missed},
        {"packets", &receiver_counts::packets},
        {"packet_errors", &receiver_counts::packet_errors},
        {"vectors", &receiver_counts::vectors},
        {"nodes", &receiver_counts::nodes},
        {"second_passes", &receiver_counts::second_passes},
        {"over_budget", &receiver_counts::over_budget},
        {"lost_samples", &receiver_counts::lost_samples},
};

} // namespace gr::ulbc
