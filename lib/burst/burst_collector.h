// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/receiver_options.h>

#include "burst/mac_frame.h"
#include "burst/sequence_follower.h"
#include "burst/soft_buffers.h"

#include <utility>

namespace gr::ulbc {

enum class burst_event {
    delivered,
    crc_failure,
    truncated,
    bad_header,
    other_link,
    lost_samples
};

//! Calls come one at a time, from any thread, and must not call back into the receiver.
struct receiver_listener {
    //! As soon as the PDU is whole. The burst's totals are those so far.
    std::function<void(const burst_state&, const received_pdu&)> on_pdu;
    //! The burst is null for an event without a header. `detail` is one of a small set of
    //! texts, and so holds no measurement: a message keeps each of them for ever.
    std::function<void(burst_event,
                       const std::string& detail,
                       const burst_state*,
                       const receiver_counts&)>
        on_event;
    //! A detector has thrown. No more subframes are decoded until finish().
    std::function<void(const std::string&)> on_error = {};
    //! Called now and then on the thread that waits for the workers. It may throw, to
    //! stop waiting.
    std::function<void()> on_wait = {};
    //! Comes before on_pdu, unless the PDU repeats the one before. `missing` PDUs were
    //! lost between the two.
    std::function<void(const burst_state&, const received_pdu&, std::int64_t missing)>
        on_new_pdu = {};
    //! For a MAC: each frame whose header was read, once it has ended or another has cut
    //! it short.
    std::function<void(received_frame)> on_frame = {};
};

//! Joins decoded subframes, given in order, into PDUs or frames, and keeps the counts.
class burst_collector
{
public:
    explicit burst_collector(receiver_listener listener) : d_listener(std::move(listener))
    {
    }

    const receiver_counts& counts() const { return d_counts; }
    const soft_buffers& failed_packets() const { return d_failed_packets; }

    void add(const burst_subframe& subframe, const subframe_counts& found);
    //! The stream has ended, perhaps between a header and its first subframe.
    void finish(bool after_header);
    //! As burst_synchroniser::refusal_handler.
    void refuse(const std::string& difference);
    void lose_samples(std::uint64_t count);

private:
    void open(const std::shared_ptr<burst_state>& burst);
    void cut(const std::string& cause);
    void close();
    void deliver(const received_pdu& pdu);
    void pass_on_frame(burst_state& burst);
    void report(burst_event event,
                std::uint64_t& counter,
                const std::string& detail,
                const burst_state* burst = nullptr);

    receiver_listener d_listener;
    receiver_counts d_counts;
    recent_cache<std::uint16_t, sequence_follower> d_sequences{16}; // by sender
    std::shared_ptr<burst_state> d_open; // the burst that awaits more subframes
    std::optional<pdu_reader> d_reader;  // of that one, unless it is a frame
    soft_buffers d_failed_packets;
};

} // namespace gr::ulbc
