// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <array>
#include <cstdint>

/*
 * White Gaussian noise as a function of a key and the sample's number, so that it does
 * not matter how a stream is cut. The counter-based generator Threefry-2x32-20 gives two
 * words for each sample, and the Box-Muller transform a complex value. Its power reaches
 * 22 times the mean, which true noise passes once in 4e9 samples.
 */
namespace gr::ulbc::noise {

constexpr int block = 16;

//! out[i] = real[i] + j imag[i] + level * the unit noise of sample first + i. It reads
//! and writes whole blocks, whatever the count.
void add(const float* real,
         const float* imag,
         int count,
         std::uint64_t key,
         std::uint64_t first,
         float level,
         cfloat* out);

//! The generator's words for one sample.
std::array<std::uint32_t, 2> words(std::uint64_t key, std::uint64_t sample);

} // namespace gr::ulbc::noise
