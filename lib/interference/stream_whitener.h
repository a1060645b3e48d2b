// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include "common/antenna_buffers.h"
#include "interference/noise_covariance.h"
#include "sync/preamble_detector.h"

namespace gr::ulbc {

/*!
 * Takes a wideband interferer off a stretch of the streams, by its direction, so that a
 * preamble can be found and read. It only copies: the subframes keep the samples as they
 * came, and are whitened band by band before detection.
 */
class stream_whitener
{
public:
    //! \param longest stretch that apply() will be given
    stream_whitener(const numerology& sizes, int rx, int longest);

    //! Brings every direction to the same power, a burst's own too. None if they are
    //! about alike.
    std::optional<antenna_filter>
    blind_filter(const sample_view& view, std::int64_t first, int count);
    //! From what does not repeat within the preamble's symbols, so it spares the burst.
    //! None if that is weak, or about white.
    std::optional<antenna_filter> filter_beside(const sample_view& view,
                                                const preamble_candidate& preamble);

    //! The result lasts until the next call.
    sample_view apply(const antenna_filter& filter,
                      const sample_view& view,
                      std::int64_t first,
                      int count);

private:
    std::optional<antenna_filter> filter_for_probes();

    numerology d_sizes;
    int d_rx;
    int d_probe_count;
    antenna_buffers d_probes;
    antenna_buffers d_white;
};

} // namespace gr::ulbc
