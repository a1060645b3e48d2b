// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include "ofdm/fft.h"
#include "ofdm/frame.h"

#include <cmath>
#include <utility>

/*
 * One antenna's OFDM symbols, to and from its grid: the used subcarriers in rising
 * frequency, symbol after symbol. The transforms are unitary, so noise has the same
 * variance on a sample and on a subcarrier.
 */
namespace gr::ulbc {

class ofdm_synthesis
{
public:
    //! \param limit at which real and imaginary parts are clipped
    explicit ofdm_synthesis(const numerology& sizes,
                            float gain = 1,
                            float limit = INFINITY);

    //! Writes cyclic prefix + fft_size samples.
    void symbol(const cfloat* subcarriers, int guard, cfloat* samples);
    void subframe(const cfloat* grid, cfloat* samples, subframe_length length = {});
    //! The parts that were clipped since the last call.
    int take_clipped() { return std::exchange(d_clipped, 0); }

private:
    numerology d_sizes;
    float d_scale;
    float d_limit;
    int d_clipped = 0;
    fourier_transform d_fft;
};

class ofdm_analysis
{
public:
    explicit ofdm_analysis(const numerology& sizes);

    void subframe(const cfloat* samples, cfloat* grid);

    // The steps of subframe(), for a receiver that corrects offsets on the way.
    fourier_transform& fft() { return d_fft; }
    //! Transforms an aligned window, and multiplies each used subcarrier by its weight.
    void transform(const cfloat* window,
                   const cfloat* weights,
                   cfloat* subcarriers,
                   const cfloat* next_window = nullptr);
    //! Fills in the weights for a window that starts `advance` samples before the body.
    void weigh(double advance, cfloat* weights) const;

private:
    numerology d_sizes;
    fourier_transform d_fft;
    volk::vector<cfloat> d_weights;
};

} // namespace gr::ulbc
