// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/search_pool.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/tree/search_pool.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/tree/branch_list-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

void add_to_pool(
    const tile& t, const babai_points& babai, int first, int count, search_pool& pool)
{
    const int rows = tile::rows_of(t.size.levels / 2);
    for (int lane = 0; lane < count; lane += lanes) {
        const vec distance = Load(d, babai.distance + lane);
        const auto open = And(Lt(Load(d, babai.runner_up + lane), distance),
                              RebindMask(d, Eq(Load(di, t.erased + lane), Zero(di))));
        const compressor compress(And(open, FirstN(d, count - lane)));
        const int at = pool.count;
        HWY_UNROLL(6)
        for (int row = 0; row < rows; ++row)
            StoreU(compress(Load(d, t.rows[row] + lane)), d, pool.waiting.rows[row] + at);
        if (t.size.ridged)
            StoreU(compress(Load(d, t.ridge + lane)), d, pool.waiting.ridge + at);
        for (int w = 0; 8 * w < t.size.levels; ++w)
            StoreU(compress(Load(du, babai.words[w] + lane)), du, pool.words[w] + at);
        StoreU(compress(distance), d, pool.radii + at);
        StoreU(compress(Iota(du, first + lane)), du, pool.places + at);
        pool.count = at + compress.kept();
    }
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {
namespace {

bool completions_are_paid_for(const settings& chosen)
{
    const int levels = chosen.size.levels;
    const int children = chosen.constellation.axis_size();
    if (levels <= 4) // a completion would be the rest of the search
        return false;
    const std::vector<int>& m = chosen.survivors;
    const int saved = (m[levels - 3] + m[levels - 2]) * children - 2 * m[levels - 3];
    return (m[0] * children - 1) * (levels - 2) <= saved;
}

} // namespace

search_pool::search_pool(const settings& chosen)
    : size(chosen.size), survivors(chosen.survivors),
      completes_first_stream(completions_are_paid_for(chosen)),
      shared(3, batch_size * (most_shared * chosen.constellation.axis_size() + 2), 3)
{
    lone_tile.size = size;
}

HWY_EXPORT(add_to_pool);

void add_unproven(
    const tile& t, const babai_points& babai, int first, int count, search_pool& pool)
{
    ULBC_DISPATCH(add_to_pool)(t, babai, first, count, pool);
}

} // namespace gr::ulbc::detection
#endif
