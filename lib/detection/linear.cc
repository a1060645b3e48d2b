// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/linear.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/linear.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/lanes-inl.h"
#include "qam/demap-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

// Nothing here has to meet another kernel's result exactly, so products may be fused.
using arithmetic = complex_arithmetic<true>;

/*!
 * Gram-Schmidt on the columns of [H r; sqrt(ridge) I 0], one vector a lane. Unlike the
 * normal equations, it does not square the condition number. `mix` records the column
 * operations T: the inverse of H'H + ridge I is T diag(1 / norms) T', and T's last column
 * is minus the estimate. Tx and Rx fix the size at compile time;
 * 0 takes it from the plan.
 */
template <int Tx, int Rx>
class equaliser
{
public:
    explicit equaliser(const settings& chosen) : d_chosen(chosen) {}

    HWY_INLINE std::size_t run(const detector_input& input,
                               std::size_t first,
                               int count,
                               const detector_output& out)
    {
        const float spacing = d_chosen.qr.spacing;
        const scaled_lanes<most_tx, most_rx> in(tx(), rx(), spacing, input, first, count);
        const bool mmse = d_chosen.options.algorithm == detector_algorithm::mmse;
        const vec ridge = mmse ? in.mmse_ridge(spacing) : Set(d, in.least_ridge);
        for (int j = 0; j <= tx(); ++j)
            for (int i = 0; i < rx(); ++i)
                d_columns[j][i] = in.entry(i, j, tx());
        HWY_UNROLL(4)
        for (int k = 0; k < most_tx; ++k)
            if (k < tx())
                eliminate(k, ridge);

        // The estimate is biased by the factor 1 - ridge g, where g is the inverse's
        // diagonal. With that taken out, its variance is noise g / (1 - ridge g).
        vec axes[2 * most_tx];
        vec precision[most_tx];
        for (int k = 0; k < tx(); ++k) {
            const vec gain =
                Max(Sub(Set(d, 1), Mul(ridge, d_diagonal[k])), Set(d, 1e-6F));
            const complex_vec estimate = scaled(d_mix[tx()][k], Div(Set(d, -1), gain));
            axes[2 * k] = estimate.real;
            axes[2 * k + 1] = estimate.imag;
            precision[k] = Div(gain, Mul(in.noise, d_diagonal[k]));
        }
        const int bits = d_chosen.constellation.bits();
        if (out.llr && bits == 4) // the usual case gets its loops unrolled
            write_llrs(4, axes, precision, in.erased, count,
                       out.llr + first * tx() * bits);
        else if (out.llr)
            write_llrs(bits, axes, precision, in.erased, count,
                       out.llr + first * tx() * bits);
        if (out.symbols)
            write_symbols(axes, true, in.erased, count, out.symbols + first * tx());
        if (out.estimates)
            write_symbols(axes, false, in.erased, count, out.estimates + first * tx());
        return CountTrue(d, And(in.erased, FirstN(d, count)));
    }

private:
    static constexpr int most_tx = Tx ? Tx : max_tx;
    static constexpr int most_rx = Rx ? Rx : max_rx;

    int tx() const { return Tx ? Tx : d_chosen.qr.tx; }
    int rx() const { return Rx ? Rx : d_chosen.qr.rx; }

    HWY_INLINE void eliminate(int k, vec ridge)
    {
        vec lower = Set(d, 1);
        for (int i = 0; i < k; ++i)
            lower = Add(lower, arithmetic::norm(d_mix[k][i]));
        vec length = Mul(lower, ridge);
        for (int i = 0; i < rx(); ++i)
            length = Add(length, arithmetic::norm(d_columns[k][i]));
        const vec inverse = Div(Set(d, 1), length);
        d_diagonal[k] = inverse;
        for (int i = 0; i < k; ++i)
            d_diagonal[i] =
                Add(d_diagonal[i], Mul(arithmetic::norm(d_mix[k][i]), inverse));

        // Two loops, so that the sums of several columns are under way at once.
        complex_vec shares[most_tx + 1];
        for (int j = k + 1; j <= tx(); ++j) {
            complex_vec share{Set(d, -0.0F),
                              Set(d, -0.0F)}; // adding to -0 is optimised away
            for (int i = 0; i < k; ++i)
                share = arithmetic::add_product(share, d_mix[k][i], d_mix[j][i]);
            if (k > 0)
                share = scaled(share, ridge);
            for (int i = 0; i < rx(); ++i)
                share = arithmetic::add_product(share, d_columns[k][i], d_columns[j][i]);
            shares[j] = scaled(share, inverse);
        }
        for (int j = k + 1; j <= tx(); ++j) {
            for (int i = 0; i < rx() && k + 1 < tx(); ++i)
                d_columns[j][i] =
                    arithmetic::less_product(d_columns[j][i], shares[j], d_columns[k][i]);
            for (int i = 0; i < k; ++i)
                d_mix[j][i] =
                    arithmetic::less_product(d_mix[j][i], shares[j], d_mix[k][i]);
            d_mix[j][k] = {Neg(shares[j].real), Neg(shares[j].imag)};
        }
    }

    HWY_INLINE void write_llrs(int bits,
                               const vec* axes,
                               const vec* precision,
                               hn::Mask<tag> erased,
                               int count,
                               float* out) const
    {
        vec llr[2 * most_tx * max_axis_bits];
        for (int axis = 0; axis < 2 * tx(); ++axis)
            ulbc::HWY_NAMESPACE::demap_axis(axes[axis], precision[axis / 2], bits / 2,
                                            d_chosen.llr_clip,
                                            llr + axis / 2 * bits + axis % 2, 2);
        if (const bool soft = d_chosen.options.soft; !soft || !AllFalse(d, erased))
            for (int i = 0; i < tx() * bits; ++i)
                llr[i] =
                    IfThenZeroElse(erased, soft ? llr[i] : CopySign(Set(d, 1), llr[i]));
        from_lanes(llr, tx() * bits, count, out);
    }

    HWY_INLINE void write_symbols(
        const vec* axes, bool sliced, hn::Mask<tag> erased, int count, cfloat* out) const
    {
        const auto half = static_cast<float>(d_chosen.constellation.axis_size()) / 2;
        vec values[2 * most_tx];
        for (int axis = 0; axis < 2 * tx(); ++axis) {
            const vec nearest = Add(
                Floor(Clamp(axes[axis], Set(d, -half), Set(d, half - 1))), Set(d, 0.5F));
            values[axis] = IfThenZeroElse(
                erased, Mul(sliced ? nearest : axes[axis], Set(d, d_chosen.qr.spacing)));
        }
        from_lanes(values, 2 * tx(), count, reinterpret_cast<float*>(out));
    }

    const settings& d_chosen;
    complex_vec d_columns[most_tx + 1][most_rx];
    complex_vec d_mix[most_tx + 1][most_tx]; // above the diagonal, which is ones
    vec d_diagonal[most_tx];
};

template <int Tx, int Rx>
HWY_NOINLINE std::size_t equalise_all(const settings& chosen,
                                      const detector_input& input,
                                      const detector_output& output)
{
    std::size_t erased = 0;
    for (std::size_t first = 0; first < input.count; first += lanes)
        erased += equaliser<Tx, Rx>(chosen).run(
            input, first,
            static_cast<int>(std::min<std::size_t>(lanes, input.count - first)), output);
    return erased;
}

std::size_t equalise(const settings& chosen,
                     const detector_input& input,
                     const detector_output& output)
{
    if (chosen.qr.tx == 4 && chosen.qr.rx == 4)
        return equalise_all<4, 4>(chosen, input, output);
    if (chosen.qr.tx == 2 && chosen.qr.rx == 2)
        return equalise_all<2, 2>(chosen, input, output);
    return equalise_all<0, 0>(chosen, input, output);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(equalise);

std::size_t detect_linearly(const settings& chosen,
                            const detector_input& input,
                            const detector_output& output)
{
    return ULBC_DISPATCH(equalise)(chosen, input, output);
}

} // namespace gr::ulbc::detection
#endif
