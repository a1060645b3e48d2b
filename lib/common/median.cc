// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/median.h"

#include "common/dispatch.h"

#include <cstdint>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/median.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! Bisects on the bits of a float, which keep the order of its values. std::nth_element
//! loses most of its time to mispredicted branches.
float bisect_rank(span<const float> powers, int rank)
{
    const hn::CappedTag<float, 16> d;
    constexpr std::size_t lanes = hn::MaxLanes(d);
    const std::size_t whole = powers.size() / lanes * lanes;
    std::uint32_t bits = 0;
    float value = 0;
    for (int bit = 30; bit >= 0; --bit) {
        const std::uint32_t trial = bits | 1U << bit;
        std::memcpy(&value, &trial, sizeof value);
        std::size_t below = 0;
        for (std::size_t i = 0; i < whole; i += lanes)
            below += CountTrue(d, Lt(LoadU(d, &powers[i]), Set(d, value)));
        for (std::size_t i = whole; i < powers.size(); ++i)
            below += powers[i] < value;
        bits = static_cast<int>(below) <= rank && trial <= 0x7F800000 ? trial : bits;
    }
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(bisect_rank);

float ranked_power(span<const float> powers, int rank)
{
    return ULBC_DISPATCH(bisect_rank)(powers, rank);
}

} // namespace gr::ulbc
#endif
