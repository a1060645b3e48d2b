// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/mac_frame.h"
#include "mac/channel_history.h"
#include "mac/control.h"
#include "mac/outer_loop.h"

// Both ends of link adaptation. The receiver chooses. It asks for the streams and the MCS
// in each of its headers, and sends a precoder in its control messages until it sees that
// in use.
// Both keep a precoder for each number of streams, as a request can arrive without its
// control message.
namespace gr::ulbc {

class mode_chooser
{
public:
    //! The adapter is for this link.
    mode_chooser(const link_config& link, link_adapter adapter);

    //! For each of the peer's frames that is newer than all before.
    void observe(const received_frame& frame, const frame_signal& signal, double now);

    //! Unset before the first estimate.
    const std::optional<mode_request>& request() const { return d_request; }
    std::optional<numbered_precoder> precoder_to_send() const;
    double offset() const { return d_outer.offset(); }

private:
    //! Those for one number of streams.
    struct rank_precoders {
        std::array<numbered_precoder, numbered_precoder::most_numbers + 1> by_number;
        int latest = 0;
        int in_use = 0;
    };

    std::vector<cfloat> antenna_channel(const received_frame& frame,
                                        int precoder_number) const;
    bool tests_the_choice(const received_frame& frame) const;
    void choose_for(std::vector<cfloat> h, double now);
    bool keep_precoder(const link_choice& choice);

    const int d_tx;
    const link_adapter d_adapter;
    channel_history d_history;
    outer_loop d_outer;
    std::optional<mode_request> d_request;
    double d_predicted_per = 0;
    double d_chosen_at = -INFINITY;
    double d_chosen_for = 0;                    // that SNR, in dB
    std::array<rank_precoders, max_tx> d_ranks; // by streams - 1
};

//! What the peer has asked for.
class requested_mode
{
public:
    explicit requested_mode(const link_config& link) : d_link(link) {}

    //! Both leave out what this link cannot send.
    void take(const mode_request& request);
    void take(const numbered_precoder& matrix);

    const std::optional<mode_request>& request() const { return d_request; }
    //! The latest for so many streams. It is 0, for the open loop, if there is none or
    //! the peer wants none.
    int precoder_number(int streams) const
    {
        return d_request && d_request->precoded ? d_numbers.at(streams - 1) : 0;
    }
    precoder ports(int streams) const
    {
        return precoder_number(streams) ? d_ports.at(streams - 1) : precoder();
    }

private:
    const link_config d_link;
    std::optional<mode_request> d_request;
    std::array<int, max_tx> d_numbers{}; // by streams - 1
    std::array<precoder, max_tx> d_ports;
};

} // namespace gr::ulbc
