// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include "link/subframe_format.h"

#include <volk/volk_alloc.hh>

namespace gr::ulbc {

//! One round of detection and decoding.
struct pass {
    int stage;          //!< in the chain of detectors
    int number;         //!< among that detector's passes, from 0
    bool with_feedback; //!< or else afresh
    int repeats = 0;    //!< of this pass, for LLRs that were saturated
};

//! One packet on its way through the receive chain, with all that its passes need.
struct packet_job {
    explicit packet_job(const link_config& link)
        : h(most_vectors(link) * link.rx() * link.tx()),
          r(most_vectors(link) * link.rx()), noise(most_vectors(link)),
          llr(most_vectors(link) * link.bits_per_vector()), priors(llr.size()),
          posteriors(llr.size()), payload(link.payload_bytes())
    {
    }

    static int most_vectors(const link_config& link)
    {
        return link.code().n() / link.bits_per_vector() + 2;
    }

    detector_input input() const
    {
        return {std::size_t(range.count),
                h.data(),
                r.data(),
                noise.data(),
                false,
                false,
                next.with_feedback ? priors.data() : nullptr,
                posteriors.data()};
    }

    std::uint64_t id = 0; //!< the caller's
    int index = 0;        //!< in its subframe
    bit_layout::vector_range range{};
    volk::vector<cfloat> h, r;
    volk::vector<float> noise;
    volk::vector<float> llr; //!< from the detector, for whole vectors

    // What the decoder's last pass has left, if the chain feeds it back.
    volk::vector<float> priors, posteriors; //!< laid out as `llr`, and scrambled
    turbo_state decoder;
    float uncertainty = 1; //!< of the a posteriori LLRs: 1 for all zero, 0 for all sure
    float least_uncertainty = 1; //!< among the present detector's passes
    int last_progress = 0;       //!< the number of the pass that reached it

    pass next{};
    std::vector<std::uint8_t> payload; //!< the best guess so far
    bool passed = false;               //!< its CRC holds
    int passes = 0;                    //!< of detection and decoding
    bool over_budget = false;          //!< it failed, and was denied a further pass
};

} // namespace gr::ulbc
