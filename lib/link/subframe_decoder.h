// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/receiver_options.h>

#include "estimation/estimator.h"
#include "link/burst_synchroniser.h"
#include "link/packet_receiver.h"

namespace gr::ulbc {

struct subframe_result {
    std::vector<std::uint8_t> payloads;
    int packet_errors;
    int second_passes;
    int over_budget;
    detector_counts detection;
    double signal; //!< power at one antenna, on a subcarrier
    double noise;
};

//! From a subframe's grids to its payloads, a packet at a time so that it stays in cache.
//! One object serves one thread.
class subframe_decoder
{
public:
    subframe_decoder(const link_config& link, const receiver_options& options);

    void decode(const burst_subframe& subframe,
                const cfloat* const* grids,
                int second_passes_allowed,
                subframe_result& out);

private:
    struct mode {
        mode(const link_config& link, const detector_chain& chain)
            : vectors(link), receiver(link, chain)
        {
        }

        packet_vectors vectors;
        packet_receiver receiver;
    };

    const link_config d_link;
    const detector_chain d_chain;
    const std::unique_ptr<estimator> d_estimator;
    std::map<const link_config*, mode> d_modes;
};

} // namespace gr::ulbc
