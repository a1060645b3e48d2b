// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/band_search.h"

#include "common/dispatch.h"
#include "turbo/bcjr.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "receiver/band_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/lord/layered_search-inl.h"
#include "receiver/band_reader-inl.h"
#include "receiver/llr_cells-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

template <class Size>
HWY_FLATTEN HWY_NOINLINE void search_band_sized(const subframe_equaliser::plan& layout,
                                                const lord_plan& search,
                                                const cfloat* const* grids,
                                                const channel_estimate& estimate,
                                                float gain,
                                                llr_grid& out)
{
    const qr_plan sizes{search.tx, layout.shape.rx, search.spacing, true,
                        ridge_kind::noise};
    const band_reader<Size> band(sizes, layout.subcarriers, grids, estimate);
    const vec clip = Set(d, std::min<float>(bcjr::channel_limit, search.llr_clip * gain));
    // The last subcarriers overlap those before; a band is wider than any vector.
    for (int next = 0; next < layout.subcarriers; next += lanes) {
        const int k = std::min(next, layout.subcarriers - lanes);
        typename band_reader<Size>::matrix early, late, now;
        normal_equations system;
        band.load_channel(0, k, early);
        band.load_channel(estimate.still ? 0 : 1, k, late);
        const auto& h = estimate.still ? early : now;
        for (const int symbol : layout.symbols) {
            if (!estimate.still)
                band.interpolate(early, late, symbol, now);
            if (!estimate.still || symbol == layout.symbols.front())
                system.set_channel<Size>(sizes, h);
            band.match(h, symbol, k, system.matched);
            if (estimate.still)
                band.turn_back(symbol, system.matched);
            system.noise = Set(d, estimate.noise[symbol]);

            vec llr[max_levels * max_axis_bits];
            search_layers(search, system, nullptr, llr);
            for (int i = 0; i < search.bits(); ++i)
                llr[i] = Clamp(Mul(llr[i], Set(d, gain)), Neg(clip), clip);
            vec sum = system.noise;
            for (int s = 0; s < Size::tx(sizes); ++s)
                sum = Add(sum, Add(system.matched[s].real, system.energy[s]));
            write_cells(llr, search.bits(), IsFinite(sum),
                        out.cell(symbol * layout.subcarriers + k));
        }
    }
}

void search_any_band(const subframe_equaliser::plan& layout,
                     const lord_plan& search,
                     const cfloat* const* grids,
                     const channel_estimate& estimate,
                     float gain,
                     llr_grid& out)
{
    const bool usual = search.tx == 4 && layout.shape.rx == 4;
    (usual ? search_band_sized<antenna_counts<4, 4>>
           : search_band_sized<antenna_counts<0, 0>>)(layout, search, grids, estimate,
                                                      gain, out);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {
namespace detection {

HWY_EXPORT(search_any_band);

} // namespace detection

void search_band(const subframe_equaliser::plan& layout,
                 const detection::lord_plan& search,
                 const cfloat* const* grids,
                 const channel_estimate& estimate,
                 float gain,
                 llr_grid& out)
{
    using namespace detection;
    ULBC_DISPATCH(search_any_band)(layout, search, grids, estimate, gain, out);
}

} // namespace gr::ulbc
#endif
