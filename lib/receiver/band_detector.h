// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/received_subframe.h"
#include "receiver/band_search.h"
#include "receiver/packet_detector.h"

namespace gr::ulbc {

//! Takes those passes of a chain that subframe_equaliser and search_band() stand for, so
//! that their packets need not be gathered.
class band_detector
{
public:
    static bool serves(const detector_chain& chain);

    //! The format must outlive this object.
    band_detector(const subframe_format& format, const detector_chain& chain);

    //! Whether it can take the pass that these packets are due for, and is the faster
    //! way.
    bool takes(const received_subframe& subframe, span<packet_job* const> jobs) const;
    /*!
     * Writes each job's quantised LLRs, and returns the nodes that they took, but no
     * count of vectors.
     *
     * \param sample some of the subframe's vectors. All packets are spread over the band,
     * so they share the gain that the pass's own detector finds for these.
     */
    detector_counts detect(const received_subframe& subframe,
                           span<packet_job* const> jobs,
                           const gathered_vectors& sample,
                           packet_detector& own);

private:
    llr_peak peak_of(packet_job& job) const;

    const subframe_format& d_format;
    subframe_equaliser d_equaliser;
    const bool d_equalises;   // it stands for the first detector
    const bool d_cancels;     // and for the second
    const int d_search_stage; // the chain's size if it has no soft `lord`
    std::optional<detection::lord_plan> d_search;
};

} // namespace gr::ulbc
