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

//! Lanes hold consecutive real and imaginary parts of one matrix. The elements of one
//! subcarrier follow each other, so its values are collected from the rows once. That is
//! done a subcarrier ahead, as a vector load would wait for the small stores.
template <int Links>
HWY_INLINE void blend_sized(const channel_estimate& estimate,
                            int subcarriers,
                            const resource_element* elements,
                            int count,
                            cfloat* out)
{
    const int links = Links ? Links : estimate.links();
    const bool still = estimate.still;
    const cfloat* rows = estimate.row(0);
    HWY_ALIGN float collected[2][4 * max_rx * max_tx];
    const auto collect = [&](int k, float* to) HWY_ATTR {
        for (int row = 0; row < (still ? 1 : 2) * links; ++row)
            std::memcpy(to + 2 * row, rows + row * subcarriers + k, sizeof(cfloat));
    };
    auto* to = reinterpret_cast<float*>(out);
    if (count > 0)
        collect(elements[0].subcarrier, collected[0]);
    for (int i = 0, end = 0, turn = 0; i < count; turn = 1 - turn) {
        while (end < count && elements[end].subcarrier == elements[i].subcarrier)
            ++end;
        if (end < count)
            collect(elements[end].subcarrier, collected[1 - turn]);
        const float* early = collected[turn];
        const float* late = early + 2 * links;
        for (; i < end; ++i, to += 2 * links) {
            const auto [a, b] = estimate.weights[elements[i].symbol];
            int j = 0;
#if ULBC_HAS_VECTORS
            namespace hn = hwy::HWY_NAMESPACE;
            const hn::CappedTag<float, 16> d;
            constexpr int lanes = hn::MaxLanes(d);
            const auto second = still ? OddEven(Set(d, b), Set(d, -b)) : Set(d, b);
            for (; j + lanes <= 2 * links; j += lanes) {
                const auto own = LoadU(d, early + j);
                const auto other = still ? Reverse2(d, own) : LoadU(d, late + j);
                StoreU(Add(Mul(own, Set(d, a)), Mul(other, second)), d, to + j);
            }
#endif
            for (; j < 2 * links; ++j)
                to[j] = early[j] * a +
                        (still ? early[j ^ 1] * (j % 2 ? b : -b) : late[j] * b);
        }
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
