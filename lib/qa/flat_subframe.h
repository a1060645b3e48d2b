// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/antenna_buffers.h"
#include "common/random.h"
#include "link/subframe_transmitter.h"

namespace gr::ulbc {

//! Random payloads on a flat Rayleigh channel, as received grids.
struct flat_subframe {
    flat_subframe(const subframe_format::sptr& format,
                  float noise_variance,
                  std::uint64_t seed)
        : random(seed, purpose::fading), size(format->layout().sizes().grid_size()),
          payloads(format->packets() * format->payload_bytes()),
          h(format->shape().rx * format->shape().tx), sent(format->shape().tx, size),
          grids(format->shape().rx, size)
    {
        std::generate(payloads.begin(), payloads.end(), [this] { return random.word(); });
        std::generate(h.begin(), h.end(), [this] { return random.complex_normal(); });
        subframe_transmitter(format).build(payloads.data(), format->packets(),
                                           sent.data());
        const int tx = format->shape().tx;
        for (int u = 0; u < format->shape().rx; ++u) {
            for (int i = 0; i < size; ++i) {
                grids[u][i] = std::sqrt(noise_variance) * random.complex_normal();
                for (int s = 0; s < tx; ++s)
                    grids[u][i] += h[u * tx + s] * sent[s][i];
            }
        }
    }

    random_source random;
    int size; //!< of a grid
    std::vector<std::uint8_t> payloads;
    std::vector<cfloat> h;
    antenna_buffers sent, grids;
};

} // namespace gr::ulbc
