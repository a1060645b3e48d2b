// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/subframe_format.h"
#include "receiver/pass_schedule.h"

#include <volk/volk_alloc.hh>

namespace gr::ulbc {

//! A detector's input for some of a subframe's vectors.
struct gathered_vectors {
    void resize(int count, const detector_shape& shape)
    {
        h.resize(count * shape.rx * shape.tx);
        r.resize(count * shape.rx);
        noise.resize(count);
    }

    detector_input input() const
    {
        return {noise.size(), h.data(), r.data(), noise.data()};
    }

    volk::vector<cfloat> h, r;
    volk::vector<float> noise;
};

//! One packet on its way through the receive chain, with all that its passes need.
struct packet_job {
    //! Kernels write the LLRs in blocks, and may pass either end by so many.
    static constexpr int margin = 2 * max_tx * 8;

    explicit packet_job(const subframe_format& format)
        : padded_llr(format.code().n() + 2 * margin), extrinsic(format.code().n()),
          payload(format.payload_bytes()), trial(payload.size())
    {
    }

    std::int8_t* llr() { return &padded_llr[margin]; }
    decoded_llrs soft_bits() { return weighted(prior_weight(peak)); }
    //! With this much of the decoder's output.
    decoded_llrs weighted(float weight)
    {
        return {llr(), extrinsic.data(), static_cast<int>(extrinsic.size()), gain,
                weight};
    }

    std::uint64_t id = 0; //!< the caller's
    int index = 0;        //!< in its subframe
    bit_layout::vector_range range{};
    //! Only a packet that subframe_equaliser cannot finish gets its vectors.
    bool gathered = false;
    gathered_vectors vectors;
    float noise_factor = 1; //!< that their noise variances have been multiplied by

    // From the last pass. LLRs are in the order in which they were sent, and descrambled.
    volk::vector<std::int8_t> padded_llr; //!< the detector's
    float gain = 1;                       //!< with which they were quantised
    llr_peak peak;                        //!< before that
    volk::vector<std::int8_t> extrinsic;  //!< the decoder's, if the chain feeds them back
    turbo_state decoder;

    packet_history history;
    pass next;
    std::vector<std::uint8_t> payload; //!< the best guess so far
    std::vector<std::uint8_t> trial;   //!< the last pass's
    bool passed = false;               //!< its CRC holds
    bool cut_short = false;            //!< its last pass, by pass_schedule::cuts_short()
    bool retried = false;              //!< it has had a pass beyond the first
    bool over_budget = false;          //!< it failed, and was denied a further pass
};

} // namespace gr::ulbc
