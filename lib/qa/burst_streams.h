// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>

#include "burst/burst_transmitter.h"

namespace gr::ulbc {

inline channel_model channel_of(channel_kind kind, int antennas)
{
    channel_parameters parameters;
    parameters.model = kind;
    parameters.tx = parameters.rx = antennas;
    return channel_model(parameters);
}

//! The PDUs' bursts after `lead` zeros, with receive antenna u wired to transmit antenna
//! u.
inline std::vector<std::vector<cfloat>> transmit(
    const link_config& link, const std::vector<std::vector<std::uint8_t>>& pdus, int lead)
{
    burst_transmitter transmitter(link, 14, 0);
    antenna_buffers part(link.tx(), transmitter.longest_part());
    std::vector<std::vector<cfloat>> streams(link.rx(), std::vector<cfloat>(lead));
    std::uint64_t clipped = 0;
    for (const auto& pdu : pdus) {
        for (transmitter.start(pdu_list{pdu}, default_transmission(link));
             transmitter.busy();) {
            const int count = transmitter.write_part(part.data(), clipped);
            for (int u = 0; u < link.rx(); ++u)
                streams[u].insert(streams[u].end(), part[u % link.tx()],
                                  part[u % link.tx()] + count);
        }
    }
    return streams;
}

} // namespace gr::ulbc
