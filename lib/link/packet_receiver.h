// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include "link/bit_layout.h"
#include "link/packet_codec.h"

namespace gr::ulbc {

//! Room for what a detector needs to know about one packet.
struct packet_vectors {
    explicit packet_vectors(const link_config& link);

    detector_input input(int count) const
    {
        return {static_cast<std::size_t>(count), h.data(), r.data(), noise.data()};
    }

    std::vector<cfloat> h, r;
    std::vector<float> noise;
};

//! The receive chain from one packet's vectors to its payload.
class packet_receiver
{
public:
    packet_receiver(const link_config& link, const detector_options& options);

    const bit_layout& layout() const { return d_layout; }

    //! Adds the detector's work to `counts`, and returns whether the CRC holds.
    bool receive(const packet_vectors& vectors, int packet, std::uint8_t* payload, detector_counts& counts);

private:
    bit_layout d_layout;
    detector d_detector;
    packet_decoder d_decoder;
    std::vector<float> d_llr, d_codeword;
};

} // namespace gr::ulbc
