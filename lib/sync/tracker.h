// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/frame.h"
#include "sync/symbol_reader.h"

#include <optional>

namespace gr::ulbc {

/*!
 * Follows the carrier and the sample clock through a burst, from each subframe's pilots.
 * It has only to keep the subcarriers apart and the windows in the cyclic prefix: the
 * estimator takes up the phase and the delay that remain.
 */
class tracker
{
public:
    tracker(const frame& layout, int rx);

    void start_burst() { d_first_slope.reset(); }
    /*!
     * Before a subframe is read: takes the CFO that its cyclic prefixes show, if that is
     * clearly another. Phase noise can put the preamble's estimate so far off that the
     * pilots' phase wraps. \param offset of the subframe in the burst
     */
    void
    check_carrier(const sample_view& view, std::int64_t offset, alignment& current) const;
    //! Corrects the alignment for the next subframe, from each antenna's two pilot
    //! symbols. NaN leaves it as it is.
    void update(const cfloat* const* pilots, alignment& current);

private:
    void observe(int comb, const cfloat* row, std::vector<cfloat>& values) const;

    const frame& d_frame;
    int d_rx;
    int d_lag; // pilots between those that are compared for the delay
    std::optional<std::complex<double>> d_first_slope;
    std::vector<cfloat> d_early, d_late;
};

} // namespace gr::ulbc
