// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/packet_detector.h"

namespace gr::ulbc {

//! Chooses each next pass over a packet whose CRC has failed. docs/detectors.md has the
//! rules.
class pass_schedule
{
public:
    pass_schedule(const link_config& link,
                  const detector_chain& chain,
                  const std::vector<packet_detector>& detectors);

    bool adaptive() const { return d_adaptive; }
    //! Whether any pass takes the decoder's output.
    bool feeds_back() const
    {
        return d_adaptive || d_most_passes > static_cast<int>(d_passes.size());
    }
    int turbo_iterations(const packet_job& job) const;

    //! Sets job.next, or returns false if the packet is to be given up. In a `hurry`, no
    //! tree search follows cancellations that have failed.
    bool advance(packet_job& job, bool hurry) const;
    //! Starts a packet afresh on a better channel estimate, if it has passes left.
    bool restart(packet_job& job) const;

private:
    bool repeat_if_saturated(packet_job& job) const;
    bool choose_second_pass(packet_job& job) const;
    bool advance_adaptively(packet_job& job, bool hurry) const;
    int search_stage() const { return static_cast<int>(d_passes.size()) - 1; }

    const detector_shape d_shape;
    const int d_packet_bits;
    const int d_turbo_iterations;
    const bool d_adaptive;
    std::vector<int> d_passes; // of each stage
    std::vector<bool> d_clips; // whether it is a list search with the default clip
    int d_most_passes = 0;
};

} // namespace gr::ulbc
