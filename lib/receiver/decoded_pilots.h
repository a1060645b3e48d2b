// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/data_aided_estimator.h"
#include "link/received_subframe.h"
#include "link/subframe_transmitter.h"
#include "receiver/packet_job.h"

namespace gr::ulbc {

//! Encodes a subframe's decoded packets again, and uses them as pilots for the others.
class decoded_pilots
{
public:
    explicit decoded_pilots(subframe_format::sptr format);

    void clear() { d_decoded.assign(d_decoded.size(), false); }
    void add(const packet_job& decoded);

    //! Returns whether the decoded packets give a better channel estimate.
    bool refine(const received_subframe& subframe);
    //! After that: corrects a packet's matrices and noise variances.
    void correct(packet_job& job) const;

private:
    //! Most subframes never need these.
    struct tools {
        explicit tools(const subframe_format::sptr& format)
            : transmitter(format),
              estimator(format->layout(), format->sent().streams, format->link().rx())
        {
        }

        subframe_transmitter transmitter;
        data_aided_estimator estimator;
        gathered_vectors packet;
    };

    const subframe_format::sptr d_format;
    std::vector<bool> d_decoded;
    std::vector<std::uint8_t> d_payloads;
    std::unique_ptr<tools> d_tools;
};

} // namespace gr::ulbc
