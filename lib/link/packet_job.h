// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include "link/bit_layout.h"

#include <volk/volk_alloc.hh>

namespace gr::ulbc {

//! One packet on its way through the receive chain, with all that its passes need.
struct packet_job {
    explicit packet_job(const link_config& link)
        : h(most_vectors(link) * link.rx() * link.tx()),
          r(most_vectors(link) * link.rx()), noise(most_vectors(link)),
          llr(most_vectors(link) * link.bits_per_vector()), payload(link.payload_bytes())
    {
    }

    static int most_vectors(const link_config& link)
    {
        return link.code().n() / link.bits_per_vector() + 2;
    }

    std::uint64_t id = 0; //!< the caller's
    int index = 0;        //!< in its subframe
    bit_layout::vector_range range{};
    volk::vector<cfloat> h, r;
    volk::vector<float> noise;
    volk::vector<float> llr; //!< from the detector, for whole vectors

    std::vector<std::uint8_t> payload; //!< the best guess so far
    bool passed = false;               //!< its CRC holds
    int passes = 0;                    //!< of detection and decoding
    bool over_budget = false;          //!< it failed, and was denied a further pass
};

} // namespace gr::ulbc
