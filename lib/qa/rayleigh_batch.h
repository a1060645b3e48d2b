// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

#include "common/random.h"

namespace gr::ulbc {

//! Seeded vectors r = H x + v, with a new Rayleigh matrix for each.
struct rayleigh_batch {
    rayleigh_batch(int tx,
                   int rx,
                   qam_order modulation,
                   double snr_db,
                   int count,
                   std::uint64_t seed = 1)
        : tx(tx), rx(rx), modulation(modulation), count(count),
          noise(static_cast<float>(tx * std::pow(10, -snr_db / 10))),
          bits(count * tx * bits_per_symbol(modulation)), x(count * tx),
          h(count * rx * tx), r(count * rx)
    {
        random_source random(seed, purpose::fading);
        std::generate(bits.begin(), bits.end(), [&] { return random.bit(); });
        qam(modulation).map(bits.data(), x.size(), x.data());
        std::generate(h.begin(), h.end(), [&] { return random.complex_normal(); });
        for (int row = 0; row < count * rx; ++row)
            r[row] =
                std::inner_product(&h[row * tx], &h[row * tx] + tx, &x[row / rx * tx],
                                   std::sqrt(noise) * random.complex_normal());
    }

    detector_input input() const
    {
        return {std::size_t(count), h.data(), r.data(), &noise, false, true};
    }

    int tx, rx;
    qam_order modulation;
    int count;
    float noise;
    std::vector<std::uint8_t> bits;
    std::vector<cfloat> x, h, r;
};

} // namespace gr::ulbc
