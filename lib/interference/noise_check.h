// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include "ofdm/frame.h"

#include <utility>

namespace gr::ulbc {

/*!
 * Raises noise variances that the data contradict.
 *
 * Pilots cannot show all that disturbs the data: the channel's curvature between them, or
 * phase noise. At a high SNR that is most of the disturbance, and too small a variance
 * drives every LLR of a list search to its clip. subframe_receiver learns of that from
 * the CRC, but a chain of stage blocks cannot. So here some vectors get hard decisions,
 * and where the residual r - H x of an OFDM symbol is far above its variance, it takes
 * that one's place.
 */
class noise_check
{
public:
    //! The frame must outlive this object.
    noise_check(const frame& layout, const detector_shape& shape);

    //! For all the data vectors of a subframe.
    void correct(const cfloat* h, const cfloat* r, float* noise);

    //! The first so many vectors are looked at.
    int count() const { return d_count; }
    //! For each OFDM symbol, the residual's variance if it is far above the noise's, or
    //! else 0.
    std::array<float, numerology::symbols>
    excess(const cfloat* h, const cfloat* r, const float* noise);
    //! That the hard decisions have visited since the last call.
    std::uint64_t take_nodes() { return std::exchange(d_nodes, 0); }

private:
    const frame& d_frame;
    const detector_shape d_shape;
    const int d_count;
    detector d_detector;
    std::vector<cfloat> d_symbols;
    std::uint64_t d_nodes = 0;
};

} // namespace gr::ulbc
