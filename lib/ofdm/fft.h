// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/wide_fft.h"

#include <mutex>
#include <optional>

struct fftwf_plan_s;

namespace gr::ulbc {

//! FFTW's planner is not thread-safe. If other code in the process plans too, this names
//! the lock that it takes, in place of one of our own. Call it before any transform is
//! made.
void share_fft_planner_mutex(std::mutex& (*find)());

//! An unscaled transform: FFTW's, or wide_fft where that serves.
class fourier_transform
{
public:
    enum direction { forward = -1, inverse = 1 };

    enum class planning {
        reproducible, //!< rounds the same way in every process
        fastest, //!< FFTW's fastest, which takes a moment to find: the benchmarks' unit
    };

    //! Several transforms lie side by side: point i of transform j is at i * count + j.
    fourier_transform(int size,
                      direction sign,
                      planning plan = planning::reproducible,
                      int count = 1);
    fourier_transform(const fourier_transform&) = delete;
    fourier_transform& operator=(const fourier_transform&) = delete;
    ~fourier_transform();

    int size() const { return d_size; }
    //! Starts as zeros, and keeps its values from one transform to the next.
    cfloat* in() { return d_in.data(); }
    const cfloat* run() { return run(in()); }
    //! The same on other arrays, which must be aligned to 16 bytes. Null stands for the
    //! object's own output. `next` is as wide_fft has it.
    const cfloat*
    run(const cfloat* in, cfloat* out = nullptr, const cfloat* next = nullptr);

private:
    int d_size;
    volk::vector<cfloat> d_in, d_out;
    std::optional<wide_fft> d_wide; // or else the plan
    fftwf_plan_s* d_plan = nullptr;
};

} // namespace gr::ulbc
