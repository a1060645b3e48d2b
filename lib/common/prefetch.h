// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <hwy/cache_control.h>

namespace gr::ulbc {

//! Asks for the cache lines of `count` values that will be needed soon.
HWY_INLINE void prefetch(const cfloat* values, int count)
{
    constexpr int line = 64 / sizeof(cfloat);
    for (int i = 0; i < count; i += line)
        hwy::Prefetch(values + i);
}

} // namespace gr::ulbc
