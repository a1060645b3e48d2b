// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <array>

namespace gr::ulbc {

//! The sizes of a 0.5 ms subframe of seven OFDM symbols, at one of LTE's bandwidths.
struct ULBC_API numerology {
    static constexpr int symbols = 7;
    static constexpr double subcarrier_spacing = 15e3;
    static constexpr std::array bandwidths_mhz{1.4, 3.0, 5.0, 10.0, 15.0, 20.0};

    //! \param bandwidth_mhz one of bandwidths_mhz, or the same in Hz
    explicit numerology(double bandwidth_mhz);

    int fft_size;
    int subcarriers; //!< used ones, half on each side of the empty DC subcarrier

    double sample_rate() const { return fft_size * subcarrier_spacing; }
    //! Hz that the used subcarriers span.
    double occupied_bandwidth() const { return subcarriers * subcarrier_spacing; }
    int subframe_samples() const { return symbols * fft_size + fft_size / 2; }
    int grid_size() const { return symbols * subcarriers; }

    //! The cyclic prefix (CP), in samples. The first symbol's fills the subframe.
    int guard(int symbol = 1) const
    {
        const int normal = fft_size / (2 * symbols);
        return symbol ? normal : fft_size / 2 - (symbols - 1) * normal;
    }
    //! The first sample after a symbol's cyclic prefix.
    int body_start(int symbol) const { return guard(0) + symbol * (fft_size + guard()); }
    //! The receiver's FFT starts this many samples early,
    //! to stay clear of the next symbol's precursors.
    int window_advance() const { return fft_size >= 512 ? 4 : 2; }
    //! The middle of the receiver's FFT window, in seconds from the subframe's start.
    double symbol_time(int symbol) const
    {
        return (body_start(symbol) - window_advance() + (fft_size - 1) / 2.0) /
               sample_rate();
    }
    //! A used subcarrier's distance from the carrier, in subcarriers.
    int frequency(int index) const
    {
        return index - subcarriers / 2 + (index >= subcarriers / 2 ? 1 : 0);
    }
};

} // namespace gr::ulbc
