// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/blend.h"

#include "common/dispatch.h"
#include "common/prefetch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/blend.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! Lanes hold consecutive real and imaginary parts of one matrix. The elements jump about
//! the band, so the estimates are asked for ahead of their use.
template <int Links>
HWY_INLINE void blend_sized(const symbol_weights& weights,
                            const cfloat* estimates,
                            int links,
                            const resource_element* elements,
                            int count,
                            cfloat* out)
{
    constexpr int ahead = 10;
    const hn::CappedTag<float, 16> d;
    constexpr int lanes = hn::MaxLanes(d);
    const int size = 2 * (Links ? Links : links);
    const auto* from = reinterpret_cast<const float*>(estimates);
    auto* to = reinterpret_cast<float*>(out);
    for (int i = 0; i < count; ++i, to += size) {
        if (i + ahead < count && elements[i + ahead].symbol == 0)
            prefetch(estimates + elements[i + ahead].subcarrier * size, size);
        const float* early = from + elements[i].subcarrier * 2 * size;
        const float* late = early + size;
        const auto [a, b] = weights[elements[i].symbol];
        int j = 0;
        for (; j + lanes <= size; j += lanes)
            StoreU(Add(Mul(LoadU(d, early + j), Set(d, a)),
                       Mul(LoadU(d, late + j), Set(d, b))),
                   d, to + j);
        for (; j < size; ++j)
            to[j] = early[j] * a + late[j] * b;
    }
}

void blend_all(const symbol_weights& weights,
               const cfloat* estimates,
               int links,
               const resource_element* elements,
               int count,
               cfloat* out)
{
    if (links == 16)
        blend_sized<16>(weights, estimates, links, elements, count, out);
    else
        blend_sized<0>(weights, estimates, links, elements, count, out);
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(blend_all);

void blend_estimates(const symbol_weights& weights,
                     const cfloat* estimates,
                     int links,
                     const resource_element* elements,
                     int count,
                     cfloat* out)
{
    ULBC_DISPATCH(blend_all)(weights, estimates, links, elements, count, out);
}

} // namespace gr::ulbc
#endif
