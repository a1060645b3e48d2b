// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/subframe_equaliser.h"

#include "common/dispatch.h"
#include "turbo/bcjr.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "receiver/subframe_equaliser.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "qam/demap-inl.h"
#include "receiver/mmse_filter-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

using subframe_plan = subframe_equaliser::plan;

//! Each lane gets another subcarrier's value.
HWY_INLINE complex_vec load_subcarriers(const cfloat* row)
{
    const auto* parts = reinterpret_cast<const float*>(row);
    const vec low = LoadU(d, parts);
    const vec high = LoadU(d, parts + lanes);
#if ULBC_HAS_VECTORS
    return {ConcatEven(d, high, low), ConcatOdd(d, high, low)};
#else
    return {low, high};
#endif
}

//! Four LLRs as the bytes of a word. Adding 1.5 * 2^23 + 128 rounds each and leaves it,
//! plus 128, in the lowest byte; the bits above that are the same for all.
HWY_INLINE word_vec packed(const vec* llr)
{
    const auto rounded = [llr](int i) HWY_ATTR {
        return BitCast(du, Add(llr[i], Set(d, 0x1.8p23F + 128)));
    };
    const word_vec sum =
        Add(Add(rounded(0), hn::ShiftLeft<8>(rounded(1))),
            Add(hn::ShiftLeft<16>(rounded(2)), hn::ShiftLeft<24>(rounded(3))));
    return Xor(Sub(sum, Set(du, 0x4B400000U * 0x01010101U)), Set(du, 0x80808080));
}

//! Writes each lane's LLRs, in whole blocks of 16 bytes. Tx is 0 unless it is fixed.
template <int Tx, int AxisBits>
HWY_NOINLINE void write_bytes(
    const complex_vec* symbols, const vec* precision, int streams, float clip, float* out)
{
    const int tx = Tx ? Tx : streams;
    const int bits = 2 * AxisBits * tx;
    const int words = (bits + 15) / 16 * 4;
    vec llr[2 * max_axis_bits * max_tx];
    vec sum = Zero(d);
    for (int k = 0; k < tx; ++k) {
        vec* own = llr + 2 * AxisBits * k;
        ulbc::HWY_NAMESPACE::demap_axis(symbols[k].real, precision[k], AxisBits, clip,
                                        own, 2);
        ulbc::HWY_NAMESPACE::demap_axis(symbols[k].imag, precision[k], AxisBits, clip,
                                        own + 1, 2);
        sum = Add(sum, Add(Add(symbols[k].real, symbols[k].imag), precision[k]));
    }
    for (int i = bits; i < 4 * words; ++i)
        llr[i] = Zero(d);
    const auto usable = IsFinite(sum);
    vec bytes[max_axis_bits * max_tx / 2];
    for (int i = 0; i < words; ++i)
        bytes[i] = IfThenElseZero(usable, BitCast(d, packed(llr + 4 * i)));
    from_lanes(bytes, words, lanes, out);
}

//! Equalises all the symbols of `lanes` neighbouring subcarriers at a time.
template <class Size>
class band_walk
{
public:
    HWY_INLINE band_walk(const subframe_plan& plan,
                         const cfloat* const* grids,
                         const channel_estimate& estimate,
                         float gain)
        : d_plan(plan), d_sizes{plan.shape.tx, plan.shape.rx, plan.spacing, false,
                                ridge_kind::noise},
          d_grids(grids), d_estimate(estimate), d_gain(gain)
    {
    }

    HWY_INLINE void run(llr_grid& out)
    {
        constexpr std::array writers{write_bytes<0, 1>, write_bytes<0, 2>,
                                     write_bytes<0, 3>, write_bytes<0, 4>};
        const int bits = bits_per_symbol(d_plan.shape.modulation);
        const auto write =
            tx() == 4 && bits == 4 ? write_bytes<4, 2> : writers[bits / 2 - 1];
        const float clip = std::min<float>(bcjr::channel_limit, largest_llr * d_gain);
        // The last subcarriers overlap those before; a band is wider than any vector.
        for (int next = 0; next < d_plan.subcarriers; next += lanes) {
            const int k = std::min(next, d_plan.subcarriers - lanes);
            const int filters = d_estimate.still ? 1 : symbols();
            d_estimate.still ? start_still(k) : start_moving(k);
            // A filter is a long chain of few operations, so all take each step in turn.
            Size::each(0, tx(), [&](int stream) HWY_ATTR {
                for (int i = 0; i < filters; ++i)
                    d_filters[i].eliminate(d_sizes, stream);
            });
            for (int i = 0; i < filters; ++i)
                d_filters[i].invert(d_sizes);
            for (int i = 0; i < symbols(); ++i) {
                const int symbol = d_plan.symbols[i];
                const mmse_filter<Size>& filter = d_filters[filters > 1 ? i : 0];
                vec precision[Size::most_tx];
                filter.apply(d_sizes, d_matched[i]);
                filter.precision(d_sizes, d_estimate.noise[symbol], d_gain, precision);
                write(d_matched[i], precision, tx(), clip,
                      out.cell(symbol * d_plan.subcarriers + k));
            }
        }
    }

private:
    using matrix = complex_vec[Size::most_tx][Size::most_rx]; // by column

    int tx() const { return Size::tx(d_sizes); }
    int rx() const { return Size::rx(d_sizes); }
    int symbols() const { return static_cast<int>(d_plan.symbols.size()); }

    HWY_INLINE void load(int first_row, int k, matrix& h) const
    {
        const cfloat* row = d_estimate.row(first_row) + k;
        for (int u = 0; u < rx(); ++u)
            for (int s = 0; s < tx(); ++s, row += d_plan.subcarriers)
                h[s][u] = load_subcarriers(row);
    }

    //! H'r, for one symbol.
    HWY_INLINE void match(const matrix& h, int at, complex_vec* matched) const
    {
        complex_vec r[Size::most_rx];
        for (int u = 0; u < rx(); ++u)
            r[u] = load_subcarriers(d_grids[u] + at);
        Size::each(0, tx(), [&](int s) HWY_ATTR {
            matched[s] = complex_arithmetic<true>::inner_product(h[s], r, rx());
        });
    }

    //! Starts one filter, with the middle symbol's noise variance. Each symbol's turn is
    //! taken out of its H'r instead.
    HWY_INLINE void start_still(int k)
    {
        matrix h;
        load(0, k, h);
        d_filters[0].start(d_sizes, h, d_estimate.noise[numerology::symbols / 2]);
        for (int i = 0; i < symbols(); ++i) {
            const int symbol = d_plan.symbols[i];
            const vec a = Set(d, d_estimate.weights[symbol][0]);
            const vec b = Set(d, d_estimate.weights[symbol][1]);
            complex_vec* z = d_matched[i];
            match(h, symbol * d_plan.subcarriers + k, z);
            for (int s = 0; s < tx(); ++s)
                z[s] = {MulAdd(z[s].imag, b, Mul(z[s].real, a)),
                        NegMulAdd(z[s].real, b, Mul(z[s].imag, a))};
        }
    }

    //! Starts a filter for each symbol.
    HWY_INLINE void start_moving(int k)
    {
        matrix early;
        matrix late;
        load(0, k, early);
        load(tx() * rx(), k, late);
        for (int i = 0; i < symbols(); ++i) {
            const int symbol = d_plan.symbols[i];
            const vec a = Set(d, d_estimate.weights[symbol][0]);
            const vec b = Set(d, d_estimate.weights[symbol][1]);
            matrix h;
            for (int s = 0; s < tx(); ++s)
                for (int u = 0; u < rx(); ++u)
                    h[s][u] = {MulAdd(late[s][u].real, b, Mul(early[s][u].real, a)),
                               MulAdd(late[s][u].imag, b, Mul(early[s][u].imag, a))};
            d_filters[i].start(d_sizes, h, d_estimate.noise[symbol]);
            match(h, symbol * d_plan.subcarriers + k, d_matched[i]);
        }
    }

    mmse_filter<Size> d_filters[numerology::symbols];
    complex_vec d_matched[numerology::symbols][Size::most_tx]; // and then the estimates
    const subframe_plan& d_plan;
    const qr_plan d_sizes;
    const cfloat* const* d_grids;
    const channel_estimate& d_estimate;
    const float d_gain;
};

template <class Size>
HWY_FLATTEN HWY_NOINLINE void equalise_band_sized(const subframe_plan& plan,
                                                  const cfloat* const* grids,
                                                  const channel_estimate& estimate,
                                                  float gain,
                                                  llr_grid& out)
{
    band_walk<Size>(plan, grids, estimate, gain).run(out);
}

void equalise_band(const subframe_plan& plan,
                   const cfloat* const* grids,
                   const channel_estimate& estimate,
                   float gain,
                   llr_grid& out)
{
    with_antenna_counts({plan.shape.tx, plan.shape.rx, 0, false, ridge_kind::noise},
                        [&](auto size) HWY_ATTR {
                            equalise_band_sized<decltype(size)>(plan, grids, estimate,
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

bool subframe_equaliser::stands_for(const detector_options& options)
{
    return !options.factory && options.algorithm == detector_algorithm::mmse &&
           options.soft && !options.llr_clip;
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
        if (layout.pilot_spacing() > layout.tx() || (symbol != early && symbol != late))
            d_plan.symbols.push_back(symbol);
}

void subframe_equaliser::run(const cfloat* const* grids,
                             const channel_estimate& estimate,
                             float gain)
{
    using namespace detection;
    ULBC_DISPATCH(equalise_band)(d_plan, grids, estimate, gain, d_llr);
}

} // namespace gr::ulbc
#endif
