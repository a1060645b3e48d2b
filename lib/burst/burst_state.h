// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_format.h"

#include <cmath>

namespace gr::ulbc {

//! Of a burst's first subframe, before any whitening. Subcarriers rise in frequency.
struct channel_state {
    std::vector<cfloat> h; //!< subcarriers x rx x tx, in the first pilot symbol
    //! rx x rx, of what the estimate leaves of the pilots.
    std::vector<cfloat> covariance;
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

    subframe_counts& operator+=(const subframe_counts& other)
    {
        packets += other.packets;
        packet_errors += other.packet_errors;
        second_passes += other.second_passes;
        over_budget += other.over_budget;
        detection += other.detection;
        signal += other.signal;
        noise += other.noise;
        return *this;
    }
};

/*!
 * All that is known of a burst, from its header to its PDU. It needs no lock: each worker
 * writes only what belongs to its own subframe, and the collector takes that subframe
 * afterwards.
 */
struct burst_state {
    burst_state(const burst_header& header, subframe_format::sptr own, std::int64_t start)
        : header(header), format(std::move(own)), start(start),
          packets(packets_for(header.length, *format)),
          bytes(packets * format->payload_bytes())
    {
    }

    int subframes() const { return (packets - 1) / format->packets() + 1; }
    int packets_in(int subframe) const
    {
        return std::min(format->packets(), packets - subframe * format->packets());
    }
    //! Packets are counted through the whole burst.
    std::uint8_t* payload(int packet) { return &bytes[packet * format->payload_bytes()]; }

    bool complete() const { return totals.packets >= packets; }
    //! Once it is complete: turns `bytes` into the PDU, and returns whether every CRC
    //! holds.
    bool unwrap()
    {
        return totals.packet_errors == 0 &&
               unwrap_pdu(bytes, header.length, header.sequence);
    }

    double snr_db() const
    {
        const double snr = totals.signal / totals.noise;
        return 10 * std::log10(snr > 1e-10 ? std::min(snr, 1e10) : 1e-10);
    }

    // From the synchroniser.
    const burst_header header;
    const subframe_format::sptr format;
    const std::int64_t start; //!< its first sample
    const int packets;

    // From the workers.
    std::vector<std::uint8_t> bytes; //!< the packets' payloads
    channel_state channel;           //!< empty unless it was asked for

    // From the collector, over the subframes that it has taken.
    subframe_counts totals;
    double carrier_offset = 0; //!< Hz, in the latest
};

//! One subframe of a burst.
struct burst_subframe {
    std::shared_ptr<burst_state> burst;
    int index = 0;
    double carrier_offset = 0; //!< Hz

    int packets() const { return burst->packets_in(index); }
    int first_packet() const { return index * burst->format->packets(); }
};

} // namespace gr::ulbc
