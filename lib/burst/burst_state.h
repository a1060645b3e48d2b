// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_format.h"
#include "receiver/soft_combiner.h"

#include <cmath>

namespace gr::ulbc {

//! Of a burst's first subframe, before any whitening. Subcarriers rise in frequency.
struct channel_state {
    std::vector<cfloat> h; //!< subcarriers x rx x tx, in the first pilot symbol
    //! The same from the streams, if they are fewer than the ports.
    std::vector<cfloat> effective;
    //! rx x rx, of what the estimate leaves of the pilots.
    std::vector<cfloat> covariance;
    double noise_variance =
        0; //!< for adaptation: with the estimate's error, counted twice
    std::vector<cfloat> received; //!< subcarriers x rx: the data symbol after that one
};

//! What decoding has found in one subframe, or in several together.
struct subframe_counts {
    int packets = 0;
    int packet_errors = 0;
    int second_passes = 0;
    int over_budget = 0;
    detector_counts detection = {};
    double signal = 0; //!< power at one antenna, on a subcarrier
    double noise = 0;
    bool backlogged = false; //!< with keep_up: subframes were queuing up
    double load = 0;         //!< the seconds of decoding over the threads, in subframes

    subframe_counts& operator+=(const subframe_counts& other)
    {
        packets += other.packets;
        packet_errors += other.packet_errors;
        second_passes += other.second_passes;
        over_budget += other.over_budget;
        detection += other.detection;
        signal += other.signal;
        noise += other.noise;
        backlogged |= other.backlogged;
        load += other.load;
        return *this;
    }
};

/*!
 * All that is known of a burst, from its header to its PDUs. It needs no lock: each
 * worker writes only what belongs to its own subframe, and the collector takes that
 * subframe afterwards.
 */
struct burst_state {
    burst_state(const link_config& link, const burst_header& header, std::int64_t start)
        : header(header), extent(link, header), start(start),
          bytes(extent.packets * payload_bytes()), passed(extent.packets)
    {
    }

    int payload_bytes() const { return header.sent.payload_bytes(); }
    //! Packets are counted through the whole burst.
    std::uint8_t* payload(int packet) { return &bytes[packet * payload_bytes()]; }
    bool complete() const { return totals.packets >= extent.packets; }

    //! Whether the receiver is short of CPU time. One that holds its source back has no
    //! backlog to show for it; there only the later passes count, as a lower MCS would
    //! spare it little else.
    bool overloaded() const
    {
        return totals.backlogged || totals.over_budget > 0 ||
               (totals.second_passes > 0 && totals.load > extent.subframes);
    }

    double snr_db() const
    {
        const double snr = totals.signal / totals.noise;
        return 10 * std::log10(snr > 1e-10 ? std::min(snr, 1e10) : 1e-10);
    }

    // From the synchroniser.
    const burst_header header;
    const burst_extent extent;
    const std::int64_t start; //!< its first sample

    // Of a MAC's frame, from the receiver before the workers come.
    std::optional<double> time; //!< of its first sample, on the device's clock
    bool own = false;           //!< this station has sent it, so it is not decoded
    //! For each packet, from its earlier transmissions. A worker adds this one's if it
    //! fails.
    std::vector<soft_word> soft;

    // From the workers.
    std::vector<std::uint8_t>
        bytes; //!< the packets' payloads, until a pdu_reader has been there
    std::vector<std::uint8_t> passed; //!< for each, whether its CRC holds
    channel_state channel;            //!< empty unless it was asked for

    // From the collector, over the subframes that it has taken.
    subframe_counts totals;
    double carrier_offset = 0; //!< Hz, in the latest
};

//! One subframe of a burst.
struct burst_subframe {
    std::shared_ptr<burst_state> burst;
    int index = 0;
    double carrier_offset = 0; //!< Hz
    subframe_format::sptr format = {};

    int packets() const { return burst->extent.packets_in(index); }
    int first_packet() const { return index * burst->extent.per_subframe; }
    subframe_length length() const { return burst->extent.length_of(index); }
};

} // namespace gr::ulbc
