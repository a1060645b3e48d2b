// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/turbo_code.h>

#include "qa/rayleigh_batch.h"

#include <itpp/comm/modulator_nd.h>
#include <itpp/comm/turbo.h>

// IT++, set up to do what our classes do.
namespace gr::ulbc {

inline void set_up(itpp::Turbo_Codec& peer, const turbo_code& code, int iterations)
{
    itpp::ivec generators(2);
    generators(0) = 013;
    generators(1) = 015;
    peer.set_parameters(generators, generators, 4,
                        itpp::ivec(code.permutation().data(), code.k()), iterations,
                        "LOGMAX", 0.75);
    peer.set_scaling_factor(1);
}

//! Vector i of a batch in the real form of the paper's eq. (2).
struct real_system {
    real_system(const rayleigh_batch& batch, int i)
        : h(2 * batch.rx, 2 * batch.tx), y(2 * batch.rx)
    {
        // IT++ gives each real axis unit energy.
        for (int u = 0; u < batch.rx; ++u) {
            y(u) = batch.r[i * batch.rx + u].real();
            y(batch.rx + u) = batch.r[i * batch.rx + u].imag();
            for (int s = 0; s < batch.tx; ++s) {
                const cfloat gain = batch.h[(i * batch.rx + u) * batch.tx + s];
                h(u, s) = h(batch.rx + u, batch.tx + s) = gain.real() * M_SQRT1_2;
                h(batch.rx + u, s) = gain.imag() * M_SQRT1_2;
                h(u, batch.tx + s) = -gain.imag() * M_SQRT1_2;
            }
        }
    }

    //! IT++'s sphere decoder. Its LLRs are positive for 0.
    itpp::QLLRvec solve(itpp::ND_UPAM& peer, float noise) const
    {
        itpp::QLLRvec llr;
        peer.sphere_decoding(y, h, 2 * std::sqrt(noise), 1000, 1.5, llr);
        return llr;
    }

    itpp::mat h;
    itpp::vec y;
};

} // namespace gr::ulbc
