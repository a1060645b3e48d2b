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

    //! For a new burst, or one whose start has been moved.
    void restart()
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
    void check_carrier(const sample_view& view,
                       std::int64_t offset,
                       int symbols,
                       alignment& current) const;
    //! Returns whether a burst's first subframe should be read again, at the CFO that
    //! this gives it. A weak preamble's is coarse. \param turn as echo_finder has it
    bool retune(std::complex<double> turn, alignment& current) const;
    //! Corrects the alignment for the next subframe, from the symbols of one that was
    //! captured with its pilots. NaN leaves it as it is.
    void
    update(const cfloat* const* symbols, std::complex<double> turn, alignment& current);

private:
    double offset_of(std::complex<double> turn) const;

    const frame& d_frame;
    int d_rx;
    int d_lag; // pilots between those that are compared for the delay
    std::optional<std::complex<double>> d_first_slope;
    int d_rest = 0; // subframes
    bool d_was_quiet = false;
    std::vector<cfloat> d_values;
};

} // namespace gr::ulbc
