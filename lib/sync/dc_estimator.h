// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include "sync/preamble_detector.h"

namespace gr::ulbc {

/*!
 * The receiver's DC offset during a burst.
 *
 * With a CFO, DC falls among the subcarriers, and the burst's mean holds some of their
 * signal. The silence before the burst holds noise alone, but a radio may have changed
 * its gain since. So that counts only if it agrees with the mean.
 */
class dc_estimator
{
public:
    //! \param silence the samples before a burst that are free of any other
    dc_estimator(const numerology& sizes, int rx, int silence);

    //! \param start the burst's first sample
    //! \param now the sample from which estimate() will be given sums
    void start_burst(const sample_view& view, std::int64_t start, std::int64_t now);
    std::array<cfloat, max_rx> estimate(const stream_sums& since) const;

private:
    struct mean {
        std::array<cfloat, max_rx> values;
        double power; //!< of what is left, over all antennas
        double count;
    };

    mean measure(const sample_view& view, std::int64_t first, std::int64_t end) const;

    numerology d_sizes;
    int d_rx;
    int d_silence;
    mean d_before{};
    mean d_head{};
    std::int64_t d_start = 0;
};

} // namespace gr::ulbc
