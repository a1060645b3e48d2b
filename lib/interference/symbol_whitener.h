// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include "interference/pilot_noise.h"

#include <utility>

namespace gr::ulbc {

/*!
 * Whitens the data of one OFDM symbol, and takes out its common phase error (CPE).
 *
 * It starts from the noise on the pilots. Where hard decisions leave far more than that,
 * the symbol has a phase or an interferer of its own, and both are estimated from the
 * decisions.
 */
class symbol_whitener
{
public:
    //! The frame must outlive this object.
    symbol_whitener(const frame& layout, const detector_shape& shape);

    /*!
     * Changes the symbol's vectors in place, among all those of the subframe, and returns
     * its phase.
     *
     * \param variance what the white noise comes to, with the estimation error
     */
    float whiten(int symbol,
                 float likely_phase,
                 const pilot_noise& noise,
                 float variance,
                 cfloat* h,
                 cfloat* r,
                 float* variances);
    //! That the hard decisions have visited since the last call.
    std::uint64_t take_nodes() { return std::exchange(d_nodes, 0); }

private:
    struct fit {
        float residual; //!< per antenna
        float phase;    //!< of the received vectors against the decisions
    };

    void filter(const pilot_noise& noise, const cfloat* h, const cfloat* r, int most);
    fit decide(float phase);
    float find_phase(float likely, float variance);
    float energy_excess() const;
    void follow_interferer(pilot_noise& noise,
                           float variance,
                           const cfloat* h,
                           const cfloat* r);

    const frame& d_frame;
    const detector_shape d_shape;
    std::uint64_t d_nodes = 0;
    detector d_detector;
    std::array<std::vector<int>, numerology::symbols> d_vectors_of;
    const std::vector<int>* d_vectors = nullptr;
    int d_count = 0; // of the vectors below
    std::vector<cfloat> d_h, d_r, d_turned, d_symbols;
};

} // namespace gr::ulbc
