// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blend.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/blend.cc"
#include <hwy/cache_control.h>
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/combine-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

//! The places jump about the band, so the estimates are asked for ahead of their use.
void blend_all(const symbol_weights& weights,
               const cfloat* estimates,
               int links,
               const element* places,
               int count,
               cfloat* out)
{
    constexpr int ahead = 10;
    constexpr int line = 64 / sizeof(cfloat);
    for (int i = 0; i < count; ++i) {
        if (i + ahead < count && places[i + ahead].symbol == 0)
            for (int j = 0; j < 2 * links; j += line)
                hwy::Prefetch(estimates + places[i + ahead].subcarrier * 2 * links + j);
        const std::array<cfloat, 2> own = weights[places[i].symbol];
        combine_rows(own.data(), estimates + places[i].subcarrier * 2 * links, 2, links,
                     out + i * links);
    }
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(blend_all);

void blend_estimates(const symbol_weights& weights,
                     const cfloat* estimates,
                     int links,
                     const element* places,
                     int count,
                     cfloat* out)
{
    ULBC_DISPATCH(blend_all)(weights, estimates, links, places, count, out);
}

} // namespace gr::ulbc
#endif
