// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include "ofdm/fft.h"

#include <cstdint>
#include <vector>

namespace gr::ulbc {

/*!
 * Carries a format 2 header's coded bits, repeated, as QPSK on one stream, with a pilot
 * on every fourth subcarrier. So it can be read whatever the antennas that sent it. Below
 * 0 dB it needs far less SNR than header_modem's phase steps, which multiply noise by
 * noise.
 */
class coherent_header_modem
{
public:
    coherent_header_modem(const numerology& sizes, int coded_bits);

    //! Writes the header's symbols, with a mean energy of 1.
    void modulate(const std::uint8_t* codeword, cfloat* grid) const;
    //! Maximum-ratio combining. The LLRs have no certain scale.
    void demodulate(const cfloat* const* grids, int rx, float* llr);

private:
    bool is_pilot(int subcarrier) const;
    int earliest_delay() const;
    void measure_taps(const cfloat* const* grids, int rx);
    void weigh_taps();
    void average_over_symbols(int rx);

    numerology d_sizes;
    int d_symbols;
    int d_coded_bits;
    std::vector<cfloat> d_scrambler; // a random QPSK value for each resource element
    fourier_transform d_to_delay, d_to_frequency;
    std::vector<cfloat> d_taps, d_averaged; // by symbol, antenna and tap
    std::vector<float> d_powers, d_weights; // by tap
    std::vector<cfloat> d_combined;         // by subcarrier
};

} // namespace gr::ulbc
