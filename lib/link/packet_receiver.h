// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include "link/bit_layout.h"
#include "link/packet_codec.h"

#include <volk/volk_alloc.hh>

namespace gr::ulbc {

//! Room for what a detector needs to know about one packet.
struct packet_vectors {
    explicit packet_vectors(const link_config& link);

    detector_input input(const bit_layout::vector_range& range) const
    {
        return {static_cast<std::size_t>(range.count), h.data(), &r[range.first * rx],
                noise.data()};
    }

    int rx;
    volk::vector<cfloat> h;
    volk::vector<cfloat> r; //!< of the whole subframe
    std::vector<float> noise;
};

//! The receive chain from one packet's vectors to its payload.
class packet_receiver
{
public:
    struct outcome {
        bool passed;  //!< the CRC holds
        bool retried; //!< it went on to a second detector
    };

    packet_receiver(const link_config& link, const detector_chain& chain);

    const bit_layout& layout() const { return d_layout; }

    //! Adds the detectors' work to `counts`, where a vector counts
    //! once however many saw it.
    outcome receive(const packet_vectors& vectors,
                    int packet,
                    bool may_retry,
                    std::uint8_t* payload,
                    detector_counts& counts);

private:
    bit_layout d_layout;
    std::vector<detector> d_detectors;
    packet_decoder d_decoder;
    volk::vector<float> d_llr;
};

} // namespace gr::ulbc
