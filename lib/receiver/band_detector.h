// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/received_subframe.h"
#include "receiver/packet_detector.h"
#include "receiver/subframe_equaliser.h"

namespace gr::ulbc {

//! Takes those passes of a chain that subframe_equaliser stands for, so that their
//! packets need not be gathered.
class band_detector
{
public:
    static bool serves(const detector_chain& chain)
    {
        return subframe_equaliser::stands_for(chain.front(), false);
    }

    //! For a chain that it serves. The format must outlive this object.
    band_detector(const subframe_format& format, const detector_chain& chain);

    //! Whether it can take the pass that these packets are due for, and is the faster
    //! way.
    bool takes(const received_subframe& subframe, span<packet_job* const> jobs) const;
    //! Writes each job's quantised LLRs. \param first the chain's first detector, which
    //! sets their gain
    void detect(const received_subframe& subframe,
                span<packet_job* const> jobs,
                packet_detector& first);

private:
    float gain_for(const received_subframe& subframe, packet_detector& first);

    const subframe_format& d_format;
    subframe_equaliser d_equaliser;
    const bool d_cancels; // it stands for the second detector too
    gathered_vectors d_sample;
};

} // namespace gr::ulbc
