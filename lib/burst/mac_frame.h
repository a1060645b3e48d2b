// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_header.h"
#include "link/precoder.h"

// What passes between a MAC and the transmitter and receiver under it. A frame is a burst
// whose packets the MAC fills and reads itself.
namespace gr::ulbc {

struct outgoing_frame {
    burst_header header;
    std::vector<std::uint8_t> payloads; //!< of its packets, one after another
    precoder ports;
    //! Of its first sample, in seconds on the device's clock. Unset: as soon as can be.
    std::optional<double> time;
};

struct received_frame {
    burst_header header;
    std::vector<std::uint8_t> payloads;
    std::vector<std::uint8_t> passed; //!< for each packet, whether its CRC holds
    std::optional<double> time = {};  //!< as it was sent, if the samples have times
    bool truncated = false;
    bool overloaded = false; //!< the receiver is short of CPU time
    double snr_db = 0;
    // As channel_state has them. `h` is empty if the frame was not demodulated.
    std::vector<cfloat> h = {};
    double noise_variance = 0;
};

//! The station, 0 or 1, that has sent a frame.
inline int station_of(const burst_header& header) { return header.sender & 1; }

} // namespace gr::ulbc
