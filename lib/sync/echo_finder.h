// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/frame.h"
#include "sync/symbol_reader.h"
#include "sync/window_placement.h"

namespace gr::ulbc {

/*!
 * Finds the channel's paths from a subframe's pilots, and moves the timing so that it
 * takes in all of them. In the preamble the transmit antennas hide each other's weak
 * paths. The pilots show them down to the noise.
 */
class echo_finder
{
public:
    //! The frame must outlive it.
    echo_finder(const frame& layout, int rx);

    //! \param symbols as captured_subframe has them, with their pilots
    void find(const cfloat* const* symbols);
    //! Takes the alignment that they were captured at, and returns whether it has changed
    //! it. The start only ever moves back.
    bool realign(alignment& current) const;
    //! The correlation coefficient of the paths in the second pilot symbol with those in
    //! the first. 0 if none was found.
    std::complex<double> turn() const;

private:
    void respond(const pilot_comb& comb, const cfloat* symbols, cfloat* out);
    const pilot_comb& comb_of(int link, int which) const;
    std::complex<double> turn_at(int delay) const;
    int bin_of(int delay) const;

    const frame& d_frame;
    int d_rx;
    int d_links;     // that are looked at: enough to have every antenna in one
    int d_slot_step; // between a comb's pilots in the transform
    int d_period;    // after which a comb's response repeats
    int d_reach;     // of the delays that are looked at, on the early side
    fourier_transform d_to_delay;
    std::vector<float> d_window; // by subcarrier
    std::vector<cfloat> d_values;
    antenna_buffers d_responses;  // by link and pilot symbol
    std::vector<float> d_powers;  // by bin
    std::vector<float> d_profile; // by delay, from -d_reach
    std::vector<echo> d_echoes;
};

} // namespace gr::ulbc
