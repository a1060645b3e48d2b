// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/pdu_assembly.h"
#include "burst/subframe_worker.h"

#include <utility>

namespace gr::ulbc {

struct received_pdu {
    burst_header header;
    const std::vector<std::uint8_t>& bytes;
    std::int64_t start;
    double snr_db;
    double carrier_offset;
    detector_counts detection;
};

enum class burst_event {
    delivered,
    crc_failure,
    truncated,
    bad_header,
    other_link,
    lost_samples
};

//! A burst whose header was read.
struct burst_report {
    burst_header header;
    std::int64_t start;
    double snr_db;
    double carrier_offset;
    channel_state channel;
};

//! Calls come one at a time, from any thread, and must not call back into the receiver.
struct receiver_listener {
    std::function<void(const received_pdu&)> on_pdu;
    //! The report is null for an event that has no such burst.
    std::function<void(burst_event,
                       const std::string& detail,
                       const burst_report*,
                       const receiver_counts&)>
        on_event;
    //! A detector has thrown. No more subframes are decoded until finish().
    std::function<void(const std::string&)> on_error = {};
    //! Called now and then on the thread that waits for the workers. It may throw, to
    //! stop waiting.
    std::function<void()> on_wait = {};
};

//! Joins decoded subframes, given in order, into PDUs, and keeps the counts.
class burst_collector
{
public:
    explicit burst_collector(receiver_listener listener) : d_listener(std::move(listener))
    {
    }

    const receiver_counts& counts() const { return d_counts; }

    void add(const burst_subframe& subframe, const subframe_result& result);
    //! The stream has ended, perhaps between a header and its first subframe.
    void finish(bool after_header);
    //! As burst_synchroniser::refusal_handler.
    void refuse(const std::string& difference);
    void lose_samples(std::uint64_t count);

private:
    void open(const burst_subframe& first);
    void cut(const std::string& cause);
    void close();
    void report(burst_event event,
                std::uint64_t& counter,
                const std::string& detail,
                const burst_report* burst = nullptr);
    std::string describe_losses() const;

    receiver_listener d_listener;
    receiver_counts d_counts;
    std::optional<std::uint16_t> d_last_sequence;
    pdu_assembly d_pdu;
    burst_report d_burst{};
    receiver_counts d_counts_before; // the burst
    detector_counts d_detection;     // these three are sums over the burst
    double d_signal = 0;
    double d_noise = 0;
};

} // namespace gr::ulbc
