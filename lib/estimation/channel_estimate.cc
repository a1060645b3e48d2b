// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/channel_estimate.h"

#include "common/dispatch.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimation/channel_estimate.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! Lanes hold consecutive real and imaginary parts of one matrix. The elements of one
//! subcarrier follow each other, so its values are collected from the rows once.
template <int Links>
HWY_INLINE void blend_sized(const channel_estimate& estimate,
                            int subcarriers,
                            const resource_element* elements,
                            int count,
                            cfloat* out)
{
    const hn::CappedTag<float, 16> d;
    constexpr int lanes = hn::MaxLanes(d);
    const int links = Links ? Links : estimate.links();
    const bool still = estimate.still;
    const cfloat* rows = estimate.row(0);
    HWY_ALIGN float early[2 * max_rx * max_tx];
    HWY_ALIGN float late[2 * max_rx * max_tx];
    auto* to = reinterpret_cast<float*>(out);
    for (int i = 0, last = -1; i < count; ++i, to += 2 * links) {
        if (const int k = elements[i].subcarrier; k != last) {
            last = k;
            for (int link = 0; link < links; ++link) {
                const cfloat* own = rows + link * subcarriers + k;
                std::memcpy(early + 2 * link, own, sizeof(cfloat));
                const cfloat other =
                    still ? cfloat(-own->imag(), own->real()) : own[links * subcarriers];
                std::memcpy(late + 2 * link, &other, sizeof(cfloat));
            }
        }
        const auto [a, b] = estimate.weights[elements[i].symbol];
        int j = 0;
        for (; j + lanes <= 2 * links; j += lanes)
            StoreU(Add(Mul(Load(d, early + j), Set(d, a)),
                       Mul(Load(d, late + j), Set(d, b))),
                   d, to + j);
        for (; j < 2 * links; ++j)
            to[j] = early[j] * a + late[j] * b;
    }
}

void blend_all(const channel_estimate& estimate,
               int subcarriers,
               const resource_element* elements,
               int count,
               cfloat* out)
{
    if (estimate.links() == 16)
        blend_sized<16>(estimate, subcarriers, elements, count, out);
    else
        blend_sized<0>(estimate, subcarriers, elements, count, out);
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(blend_all);

void channel_estimate::fill(int first, int count, cfloat* h, float* variances) const
{
    const resource_element* elements = &d_frame.data()[first];
    ULBC_DISPATCH(blend_all)(*this, d_frame.sizes().subcarriers, elements, count, h);
    for (int i = 0; i < count; ++i)
        variances[i] = noise[elements[i].symbol];
}

} // namespace gr::ulbc
#endif
