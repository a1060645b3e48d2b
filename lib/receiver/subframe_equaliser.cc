// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/subframe_equaliser.h"

#include "common/dispatch.h"
#include "turbo/bcjr.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "receiver/subframe_equaliser.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "receiver/band_reader-inl.h"
#include "receiver/llr_cells-inl.h"
#include "receiver/mmse_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

using subframe_plan = subframe_equaliser::plan;

//! Equalises all the symbols of `lanes` neighbouring subcarriers at a time. If it
//! Cancels, its priors are the soft bits that it replaces.
template <class Size, bool Cancels>
class band_walk
{
public:
    HWY_INLINE band_walk(const subframe_plan& plan,
                         const cfloat* const* grids,
                         const channel_estimate& estimate,
                         float gain)
        : d_plan(plan), d_sizes{plan.shape.tx, plan.shape.rx, plan.spacing, false,
                                ridge_kind::noise},
          d_band(d_sizes, plan.subcarriers, grids, estimate), d_estimate(estimate),
          d_gain(gain), d_cells(cell_kernels::of(plan.shape))
    {
    }

    HWY_INLINE void run(llr_grid& out)
    {
        // The last subcarriers overlap those before; a band is wider than any vector.
        for (int next = 0; next < d_plan.subcarriers; next += lanes) {
            const int k = std::min(next, d_plan.subcarriers - lanes);
            const int filters = d_estimate.still && !Cancels ? 1 : symbols();
            d_estimate.still ? start_still(k) : start_moving(k);
            if constexpr (Cancels)
                cancel(k, out);
            // A filter is a long chain of few operations, so all take each step in turn.
            Size::each(0, tx(), [&](int stream) HWY_ATTR {
                for (int i = 0; i < filters; ++i)
                    d_filters[i].eliminate(d_sizes, stream);
            });
            for (int i = 0; i < filters; ++i)
                d_filters[i].invert(d_sizes);
            for (int i = 0; i < symbols(); ++i)
                write(d_filters[filters > 1 ? i : 0], i, k, next - k, out);
        }
    }

private:
    using matrix = typename band_reader<Size>::matrix;

    int tx() const { return Size::tx(d_sizes); }
    int symbols() const { return static_cast<int>(d_plan.symbols.size()); }

    //! Starts one filter, with the middle symbol's noise variance. Each symbol's turn is
    //! taken out of its H'r instead.
    HWY_INLINE void start_still(int k)
    {
        matrix h;
        d_band.load_channel(0, k, h);
        d_filters[0].start(d_sizes, h, d_estimate.noise[numerology::symbols / 2]);
        for (int i = 0; i < symbols(); ++i) {
            d_band.match(h, d_plan.symbols[i], k, d_matched[i]);
            d_band.turn_back(d_plan.symbols[i], d_matched[i]);
        }
    }

    //! Starts a filter for each symbol.
    HWY_INLINE void start_moving(int k)
    {
        matrix early;
        matrix late;
        d_band.load_channel(0, k, early);
        d_band.load_channel(1, k, late);
        for (int i = 0; i < symbols(); ++i) {
            const int symbol = d_plan.symbols[i];
            matrix h;
            d_band.interpolate(early, late, symbol, h);
            d_filters[i].start(d_sizes, h, d_estimate.noise[symbol]);
            d_band.match(h, symbol, k, d_matched[i]);
        }
    }

    //! The first symbol goes last, as it has the filter of a still channel.
    HWY_INLINE void cancel(int k, llr_grid& priors)
    {
        for (int i = symbols() - 1; i >= 0; --i) {
            d_cells.read(priors.cell(d_plan.symbols[i] * d_plan.subcarriers + k), tx(),
                         d_priors[i]);
            d_filters[i].cancel(d_sizes, d_filters[d_estimate.still ? 0 : i], d_priors[i],
                                d_matched[i]);
        }
    }

    //! Writes the i-th symbol's LLRs, but for the first lanes, which are `done`.
    HWY_INLINE void
    write(const mmse_filter<Size>& filter, int i, int k, int done, llr_grid& out)
    {
        const int symbol = d_plan.symbols[i];
        complex_vec* z = d_matched[i];
        vec precision[Size::most_tx];
        filter.apply(d_sizes, z);
        filter.precision(d_sizes, d_estimate.noise[symbol], d_gain, precision);
        for (int s = 0; Cancels && s < tx(); ++s)
            z[s] = {Add(z[s].real, d_priors[i][s].mean.real),
                    Add(z[s].imag, d_priors[i][s].mean.imag)};
        float* cells = out.cell(symbol * d_plan.subcarriers + k);
        float kept[lanes * max_axis_bits * max_tx / 2];
        const int words = Cancels ? done * out.words_per_cell() : 0;
        std::copy_n(cells, words, kept);
        d_cells.write(z, precision, tx(),
                      std::min<float>(bcjr::channel_limit, largest_llr * d_gain), cells);
        std::copy_n(kept, words, cells);
    }

    mmse_filter<Size> d_filters[numerology::symbols];
    complex_vec d_matched[numerology::symbols][Size::most_tx]; // and then the estimates
    belief d_priors[Cancels ? numerology::symbols : 1][Size::most_tx];
    const subframe_plan& d_plan;
    const qr_plan d_sizes;
    const band_reader<Size> d_band;
    const channel_estimate& d_estimate;
    const float d_gain;
    const cell_kernels d_cells;
};

template <class Size, bool Cancels>
HWY_FLATTEN HWY_NOINLINE void equalise_band_sized(const subframe_plan& plan,
                                                  const cfloat* const* grids,
                                                  const channel_estimate& estimate,
                                                  float gain,
                                                  llr_grid& out)
{
    band_walk<Size, Cancels>(plan, grids, estimate, gain).run(out);
}

void equalise_band(const subframe_plan& plan,
                   const cfloat* const* grids,
                   const channel_estimate& estimate,
                   float gain,
                   bool cancels,
                   llr_grid& out)
{
    with_antenna_counts(
        {plan.shape.tx, plan.shape.rx, 0, false, ridge_kind::noise},
        [&](auto size) HWY_ATTR {
            (cancels ? equalise_band_sized<decltype(size), true>
                     : equalise_band_sized<decltype(size), false>)(plan, grids, estimate,
                                                                   gain, out);
        });
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {
namespace detection {

HWY_EXPORT(equalise_band);

} // namespace detection

bool subframe_equaliser::stands_for(const detector_options& options, bool with_feedback)
{
    const auto algorithm =
        with_feedback ? detector_algorithm::mmse_pic : detector_algorithm::mmse;
    return !options.factory && options.algorithm == algorithm && options.soft &&
           !options.llr_clip;
}

subframe_equaliser::subframe_equaliser(const subframe_format& format)
    : d_plan{format.shape(),
             format.layout().sizes().subcarriers,
             qam(format.sent().modulation).spacing(),
             {}},
      d_llr(format)
{
    const frame& layout = format.layout();
    const auto [early, late] = frame::pilot_symbols;
    for (int symbol = 0; symbol < numerology::symbols; ++symbol)
        if (layout.length().has(symbol) &&
            (layout.pilot_spacing() > layout.tx() || (symbol != early && symbol != late)))
            d_plan.symbols.push_back(symbol);
}

void subframe_equaliser::run(const cfloat* const* grids,
                             const channel_estimate& estimate,
                             float gain)
{
    using namespace detection;
    ULBC_DISPATCH(equalise_band)(d_plan, grids, estimate, gain, false, d_llr);
}

void subframe_equaliser::cancel(const cfloat* const* grids,
                                const channel_estimate& estimate,
                                float gain)
{
    using namespace detection;
    ULBC_DISPATCH(equalise_band)(d_plan, grids, estimate, gain, true, d_llr);
}

} // namespace gr::ulbc
#endif
