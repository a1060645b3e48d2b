// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/channel_estimate.h"
#include "link/transmission.h"

namespace gr::ulbc {

/*!
 * Cyclic delay diversity (CDD): the phase of one of so many ports on a subcarrier.
 *
 * Each port's phase turns once more across the band than that of the port before, so no
 * two cancel on all of it. A chirp across the ports keeps them from forming a beam, which
 * would leave a line of sight or a cable combiner in the dark on most of the band.
 */
cfloat cyclic_delay(const numerology& sizes, int ports, int port, int subcarrier);

//! From a stream to an antenna, where there are fewer streams than antennas and no
//! precoder.
cfloat open_loop_weight(const numerology& sizes,
                        int tx,
                        int streams,
                        int antenna,
                        int stream,
                        int subcarrier);

/*!
 * How streams lie on the tx ports, each of which has pilots. The total power is always
 * tx.
 *
 * With as many streams as ports, each has its own. Fewer take the first ports if those
 * are precoded. If not, the ports are the antennas, and every stream uses them all: by a
 * column of the DFT matrix, and cyclic_delay().
 */
class stream_map
{
public:
    //! The frame must outlive this object.
    stream_map(const frame& layout, const transmission& sent);

    bool is_identity() const { return d_weights.empty(); }

    //! Fills the ports' grids with their pilots and the streams' data. The streams' grids
    //! have zeros where the pilots are. They may be the ports' if is_identity().
    void fill_ports(const cfloat* const* streams, cfloat* const* ports) const;

    //! The effective channel, from the streams to the receive antennas. Not if
    //! is_identity().
    void apply(const channel_estimate& of_ports, channel_estimate& out) const;
    //! The same for the matrices of `count` data vectors from `first` on.
    void apply(const cfloat* of_ports, int rx, int first, int count, cfloat* out) const;

private:
    //! A row of subcarriers.
    const cfloat* weights(int port, int stream) const
    {
        return &d_weights[(port * d_streams + stream) * d_frame.sizes().subcarriers];
    }
    bool joins(int port, int stream) const { return !d_precoded || port == stream; }

    const frame& d_frame;
    int d_streams;
    bool d_precoded;
    std::vector<cfloat> d_weights;
};

} // namespace gr::ulbc
