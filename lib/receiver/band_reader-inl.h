// SPDX-License-Identifier: GPL-3.0-or-later
// A subframe with neighbouring subcarriers in the lanes. Included once for each
// instruction set.
#if defined(ULBC_RECEIVER_BAND_READER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_RECEIVER_BAND_READER_INL_H
#undef ULBC_RECEIVER_BAND_READER_INL_H
#else
#define ULBC_RECEIVER_BAND_READER_INL_H
#endif

#include "detection/qr/columns-inl.h"
#include "estimation/channel_estimate.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Reads the grids and the estimate as they lie, `lanes` subcarriers from k on.
template <class Size>
class band_reader
{
public:
    using matrix = complex_vec[Size::most_tx][Size::most_rx]; // by column

    HWY_INLINE band_reader(const qr_plan& sizes,
                           int subcarriers,
                           const cfloat* const* grids,
                           const channel_estimate& estimate)
        : d_sizes(sizes), d_subcarriers(subcarriers), d_grids(grids), d_estimate(estimate)
    {
    }

    //! In the first or the second pilot symbol. A still channel has the first alone.
    HWY_INLINE void load_channel(int which, int k, matrix& h) const
    {
        const cfloat* row = d_estimate.row(which * tx() * rx()) + k;
        for (int u = 0; u < rx(); ++u)
            for (int s = 0; s < tx(); ++s, row += d_subcarriers)
                h[s][u] = load(row);
    }

    //! A moving channel in a symbol.
    HWY_INLINE void
    interpolate(const matrix& early, const matrix& late, int symbol, matrix& h) const
    {
        const vec a = Set(d, d_estimate.weights[symbol][0]);
        const vec b = Set(d, d_estimate.weights[symbol][1]);
        for (int s = 0; s < tx(); ++s)
            for (int u = 0; u < rx(); ++u)
                h[s][u] = {MulAdd(late[s][u].real, b, Mul(early[s][u].real, a)),
                           MulAdd(late[s][u].imag, b, Mul(early[s][u].imag, a))};
    }

    //! H'r, for one symbol.
    HWY_INLINE void match(const matrix& h, int symbol, int k, complex_vec* matched) const
    {
        complex_vec r[Size::most_rx];
        for (int u = 0; u < rx(); ++u)
            r[u] = load(d_grids[u] + symbol * d_subcarriers + k);
        Size::each(0, tx(), [&](int s) HWY_ATTR {
            matched[s] = complex_arithmetic<true>::inner_product(h[s], r, rx());
        });
    }

    //! Takes a symbol's turn out of the H'r of a still channel.
    HWY_INLINE void turn_back(int symbol, complex_vec* z) const
    {
        const vec a = Set(d, d_estimate.weights[symbol][0]);
        const vec b = Set(d, d_estimate.weights[symbol][1]);
        for (int s = 0; s < tx(); ++s)
            z[s] = {MulAdd(z[s].imag, b, Mul(z[s].real, a)),
                    NegMulAdd(z[s].real, b, Mul(z[s].imag, a))};
    }

private:
    int tx() const { return Size::tx(d_sizes); }
    int rx() const { return Size::rx(d_sizes); }

    HWY_INLINE static complex_vec load(const cfloat* row)
    {
        prefetch(row + lanes,
                 lanes); // there are too many rows for the processor to follow
        const auto* parts = reinterpret_cast<const float*>(row);
        const vec low = LoadU(d, parts);
        const vec high = LoadU(d, parts + lanes);
#if ULBC_HAS_VECTORS
        return {ConcatEven(d, high, low), ConcatOdd(d, high, low)};
#else
        return {low, high};
#endif
    }

    const qr_plan d_sizes;
    const int d_subcarriers;
    const cfloat* const* d_grids;
    const channel_estimate& d_estimate;
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
