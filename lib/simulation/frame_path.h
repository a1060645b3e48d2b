// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_receiver.h"
#include "burst/burst_transmitter.h"
#include "channel/time_channel.h"

namespace gr::ulbc {

//! One direction of a two-way link: from timed frames, through an endless stream of
//! samples, to received ones. It advances a subframe at a time.
class frame_path
{
public:
    //! The model must outlive the path. Its drop is the number of the station that sends.
    frame_path(const link_config& link,
               const channel_model& model,
               const detector_chain& detectors,
               int from,
               std::uint64_t seed);

    void set_snr(double snr_db);
    //! It must start after the one before, and over a subframe from now.
    void send(outgoing_frame frame) { d_booked.push_back(std::move(frame)); }

    //! Makes the next subframe's samples at the transmitter.
    void transmit();
    //! Takes those to the receiver. That hears nothing while `beside` is sending, if it
    //! is given.
    void receive(const frame_path* beside);
    //! Waits for the frames that have ended.
    std::vector<received_frame> take_frames();

private:
    void write_until(std::int64_t end);

    const link_config d_link;
    const int d_step;
    std::deque<outgoing_frame> d_booked;
    burst_transmitter d_transmitter;
    time_channel d_channel;
    std::mutex d_mutex;  // for the next two
    std::string d_error; // of a detector
    std::vector<received_frame> d_frames;
    burst_receiver d_receiver;
    const int d_history;
    antenna_buffers d_sent;  // from d_now on
    antenna_buffers d_heard; // the history, and then a step
    std::int64_t d_now;
    std::int64_t d_written = 0;
    std::uint64_t d_bursts_taken = 0;
};

} // namespace gr::ulbc
