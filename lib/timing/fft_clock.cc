// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/fft_clock.h>

#include "common/require.h"
#include "ofdm/fft.h"

#include <algorithm>
#include <ctime>

namespace gr::ulbc {

struct fft_clock::impl : fourier_transform {
    using fourier_transform::fourier_transform;
};

fft_clock::fft_clock(int size)
{
    require_range("size", size, 1, 1 << 20);
    d_impl = std::make_unique<impl>(size, impl::forward, impl::planning::fastest);
    std::fill_n(d_impl->in(), size, cfloat(0.3F, -0.7F));
}

fft_clock::~fft_clock() = default;

double fft_clock::seconds()
{
    const int repeats = (1 << 20) / d_impl->size();
    d_impl->run();
    const double start = thread_seconds();
    for (int i = 0; i < repeats; ++i)
        d_impl->run();
    return (thread_seconds() - start) / repeats;
}

double fft_clock::thread_seconds()
{
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

} // namespace gr::ulbc
