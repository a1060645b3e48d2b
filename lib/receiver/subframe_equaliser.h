// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include "estimation/channel_estimate.h"
#include "receiver/llr_grid.h"

namespace gr::ulbc {

/*!
 * Soft `mmse` and `mmse-pic` on a whole subframe, from the grids and the estimate as they
 * lie to 8-bit LLRs. Neighbouring subcarriers share the lanes, so nothing is gathered,
 * and a still channel gets one `mmse` filter for all the symbols of a subcarrier.
 */
class subframe_equaliser
{
public:
    //! Whether it gives the LLRs of this detector: by run(), or with feedback by
    //! cancel().
    static bool stands_for(const detector_options& options, bool with_feedback);

    //! The format must outlive this object.
    explicit subframe_equaliser(const subframe_format& format);

    //! The LLRs are quantised as bcjr::quantise() does. A vector that is not finite gives
    //! zeros.
    void run(const cfloat* const* grids, const channel_estimate& estimate, float gain);
    //! The same after cancellation, for the packets whose LLRs have been replaced with
    //! soft bits.
    void cancel(const cfloat* const* grids, const channel_estimate& estimate, float gain);
    llr_grid& llrs() { return d_llr; }

    //! What the kernels are told of the format.
    struct plan {
        detector_shape shape;
        int subcarriers;
        float spacing;            //!< of the constellation's amplitudes
        std::vector<int> symbols; //!< those that have data
    };
    const plan& layout() const { return d_plan; }

private:
    plan d_plan;
    llr_grid d_llr;
};

} // namespace gr::ulbc
