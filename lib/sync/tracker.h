// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/frame.h"
#include "sync/symbol_reader.h"

#include <optional>
#include <utility>

namespace gr::ulbc {

/*!
 * Follows the carrier and the sample clock through a burst, from its subframes' pilots.
 * It has only to keep the subcarriers apart and the windows in the cyclic prefix: the
 * estimator takes up the phase and the delay that remain.
 */
class tracker
{
public:
    tracker(const frame& layout, int rx);

    void start_burst()
    {
        d_first_slope.reset();
        d_rest = 0;
    }
    //! Call it once for each subframe: whether update() wants that one's pilots. It rests
    //! for a few subframes after it has found next to nothing to correct.
    bool is_due() { return std::exchange(d_rest, std::max(d_rest - 1, 0)) == 0; }
    /*!
     * Before a subframe is read: takes the CFO that its cyclic prefixes show, if that is
     * clearly another. Phase noise can put the preamble's estimate so far off that the
     * pilots' phase wraps. \param offset of the subframe in the burst
     */
    void
    check_carrier(const sample_view& view, std::int64_t offset, alignment& current) const;
    //! Corrects the alignment for the next subframe, from one that was captured with its
    //! pilots. NaN leaves it as it is.
    void update(const captured_subframe& subframe, alignment& current);

private:
    void observe(const pilot_comb& pilots,
                 const cfloat* symbols,
                 std::vector<cfloat>& values) const;

    const frame& d_frame;
    int d_rx;
    int d_lag; // pilots between those that are compared for the delay
    std::optional<std::complex<double>> d_first_slope;
    int d_rest = 0; // subframes
    bool d_was_quiet = false;
    std::vector<cfloat> d_early, d_late;
};

} // namespace gr::ulbc
