// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>

#include "channel/replay_window.h"
#include "common/random.h"

namespace gr::ulbc {

//! A drop's matrices at a list of frequencies and a few instants.
class channel_sampler
{
public:
    channel_sampler(channel_model model, std::vector<double> frequencies, int instants);

    void start_drop(std::uint64_t seed, std::uint64_t index);
    //! At this instant the mobile has travelled so many wavelengths since the drop began.
    void set_position(int instant, double wavelengths);
    void matrix(int instant, std::size_t frequency, cfloat* out);

private:
    int taps() const { return static_cast<int>(d_drop.delays.size()); }
    void turn_phasors();

    const channel_model d_model;
    std::vector<double> d_frequencies;
    channel_drop d_drop;
    std::optional<random_source> d_fading;   // for a memoryless model
    std::optional<replay_window> d_window;   // for a wideband replay that has no taps
    std::vector<cfloat> d_phasors;           // by frequency and tap
    std::vector<std::vector<cfloat>> d_taps; // by instant
};

} // namespace gr::ulbc
