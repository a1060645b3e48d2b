// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <boost/random/mersenne_twister.hpp>
#include <boost/random/normal_distribution.hpp>

#include <cstdint>
#include <numeric>
#include <vector>

namespace gr::ulbc {

//! Keeps the uses of one seed apart. The values are part of the signal: only append.
enum class purpose : std::uint64_t {
    turbo_interleaver,
    bit_interleaver,
    scrambler,
    pilots,
    payload,
    drop,
    fading,
    noise,
    pilot_noise,
    preamble,
    header,
    pdu_scrambler,
    phase_noise,
    interferer,
    arrival,
    preamble_2,
    header_2,
    sounding,
    probe,
    nonce,
};

//! Random numbers that depend on (seed, purpose, index) alone, on every platform.
class random_source
{
public:
    random_source(std::uint64_t seed, purpose use, std::uint64_t index = 0)
        : d_engine(mix(mix(mix(seed) + static_cast<std::uint64_t>(use)) + index))
    {
    }

    std::uint64_t word() { return d_engine(); }
    bool bit() { return word() >> 63; }
    //! On the open interval (0, 1).
    double uniform() { return (static_cast<double>(word() >> 12) + 0.5) * 0x1p-52; }
    double normal() { return boost::random::normal_distribution<double>()(d_engine); }

    //! One of +-1 +-j.
    cfloat qpsk_symbol()
    {
        const float real = bit() ? -1 : 1;
        const float imag = bit() ? -1 : 1;
        return {real, imag};
    }

    //! Circular Gaussian with unit variance.
    cfloat complex_normal()
    {
        const double real = normal();
        const double imag = normal();
        return {static_cast<float>(real * M_SQRT1_2),
                static_cast<float>(imag * M_SQRT1_2)};
    }

    std::vector<int> permutation(int size)
    {
        std::vector<int> order(size);
        std::iota(order.begin(), order.end(), 0);
        for (int i = size - 1; i > 0; --i)
            std::swap(order[i], order[word() % (i + 1)]);
        return order;
    }

private:
    //! One step of SplitMix64.
    static std::uint64_t mix(std::uint64_t x)
    {
        x += 0x9e3779b97f4a7c15;
        x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
        x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
        return x ^ (x >> 31);
    }

    boost::random::mt19937_64 d_engine;
};

} // namespace gr::ulbc
