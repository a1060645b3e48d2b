// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include "channel/interferer.h"
#include "interference/stream_cleaner.h"

namespace gr::ulbc {

//! Adds an interferer to a subframe's samples, and cleans them as a receiver does. The
//! interferer alone goes before and after, so that the exciser sees no edge.
class interfered_air
{
public:
    //! The interferer's level is relative to the mean signal at an antenna.
    interfered_air(const link_config& link, const interferer_parameters& parameters)
        : d_rx(link.rx()), d_samples(link.sizes().subframe_samples()),
          d_margin(3 * link.sizes().fft_size),
          d_interferer(parameters,
                       link.sizes().sample_rate(),
                       1.0 * link.tx() * link.sizes().subcarriers /
                           link.sizes().fft_size),
          d_cleaner(link.sizes(), link.tx(), link.streams(), d_rx, d_samples + d_margin),
          d_streams(d_rx, d_cleaner.history() + d_samples + 2 * d_margin)
    {
    }

    void pass(cfloat* const* subframe, std::uint64_t seed, std::uint64_t drop)
    {
        const int history = d_cleaner.history();
        const int length = d_samples + 2 * d_margin;
        d_interferer.start(seed, drop);
        for (int n = 0; n < length; ++n) {
            d_interferer.step();
            const bool within = n >= d_margin && n < d_margin + d_samples;
            for (int u = 0; u < d_rx; ++u)
                d_streams[u][history + n] =
                    d_interferer.at(u) + (within ? subframe[u][n - d_margin] : 0);
        }
        const sample_view input{d_streams.data(), -history, length};
        d_cleaner.restart();
        while (d_cleaner.output(input).end < d_margin + d_samples)
            d_cleaner.step(input, true);
        for (int u = 0; u < d_rx; ++u)
            std::copy_n(d_cleaner.output(input).at(u, d_margin), d_samples, subframe[u]);
    }

private:
    int d_rx;
    int d_samples;
    int d_margin;
    interferer d_interferer;
    stream_cleaner d_cleaner;
    antenna_buffers d_streams;
};

} // namespace gr::ulbc
