// SPDX-License-Identifier: GPL-3.0-or-later
// The zero-forcing and MMSE equalizers, unbiased and with a noise variance for each
// stream.
#include "common/dispatch.h"
#include "detection/built_in.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/linear/linear.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/qr/cholesky-inl.h"
#include "qam/demap-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

using arithmetic = complex_arithmetic<true>;

//! ZF or MMSE for one SIMD vector of systems, in units of the amplitudes' spacing.
template <class Size>
class equaliser
{
public:
    /*!
     * The estimate is biased by the factor 1 - ridge g, where g is the diagonal of the
     * inverse of H'H + ridge I. With that taken out, its variance is
     * noise g / (1 - ridge g).
     */
    HWY_INLINE void solve(const qr_plan& plan, const factors<Size>& f)
    {
        const int tx = Size::tx(plan);
        Size::each(0, tx, [&](int k) HWY_ATTR {
            complex_vec x = f.u[tx][k];
            complex_vec row[most_tx]; // of minus the inverse of U
            vec g = f.inverse[k];
            Size::each(k + 1, tx, [&](int j) HWY_ATTR {
                row[j] = f.u[j][k];
                for (int i = k + 1; i < j; ++i)
                    row[j] = arithmetic::less_product(row[j], row[i], f.u[j][i]);
                g = MulAdd(arithmetic::norm(row[j]), f.inverse[j], g);
                x = arithmetic::less_product(x, row[j], f.u[tx][j]);
            });
            const vec gain = Mul(Max(NegMulAdd(f.ridge, g, Set(d, 1)), Set(d, 1e-6F)),
                                 Set(d, plan.spacing));
            const complex_vec estimate = scaled(x, Div(Set(d, 1), gain));
            d_axes[2 * k] = estimate.real;
            d_axes[2 * k + 1] = estimate.imag;
            d_precision[k] = Div(Mul(gain, Set(d, plan.spacing)), Mul(f.noise, g));
        });
        d_erased = MaskFromVec(f.erased);
    }

    //! Returns how many of the `count` vectors are erased.
    HWY_INLINE std::size_t write(const settings& chosen,
                                 std::size_t first,
                                 int count,
                                 const detector_output& out) const
    {
        const int tx = Size::tx(chosen.qr);
        const int bits = chosen.constellation.bits();
        if (out.llr && bits == 4) // the usual case gets its loops unrolled
            write_llrs(chosen, 4, count, out.llr + first * tx * bits);
        else if (out.llr)
            write_llrs(chosen, bits, count, out.llr + first * tx * bits);
        if (out.symbols)
            write_symbols(chosen, true, count, out.symbols + first * tx);
        if (out.estimates)
            write_symbols(chosen, false, count, out.estimates + first * tx);
        return CountTrue(d, And(d_erased, FirstN(d, count)));
    }

private:
    static constexpr int most_tx = Size::most_tx;

    HWY_INLINE void
    write_llrs(const settings& chosen, int bits, int count, float* out) const
    {
        const int tx = Size::tx(chosen.qr);
        vec llr[2 * most_tx * max_axis_bits];
        Size::each(0, tx, [&](int k) HWY_ATTR {
            for (int part = 0; part < 2; ++part)
                ulbc::HWY_NAMESPACE::demap_axis(d_axes[2 * k + part], d_precision[k],
                                                bits / 2, chosen.llr_clip,
                                                llr + k * bits + part, 2);
        });
        if (const bool soft = chosen.options.soft; !soft || !AllFalse(d, d_erased))
            for (int i = 0; i < tx * bits; ++i)
                llr[i] =
                    IfThenZeroElse(d_erased, soft ? llr[i] : CopySign(Set(d, 1), llr[i]));
        from_lanes(llr, tx * bits, count, out);
    }

    HWY_INLINE void
    write_symbols(const settings& chosen, bool sliced, int count, cfloat* out) const
    {
        const int axes = 2 * Size::tx(chosen.qr);
        const auto half = static_cast<float>(chosen.constellation.axis_size()) / 2;
        vec values[2 * most_tx];
        for (int axis = 0; axis < axes; ++axis) {
            const vec nearest =
                Add(Floor(Clamp(d_axes[axis], Set(d, -half), Set(d, half - 1))),
                    Set(d, 0.5F));
            values[axis] = IfThenZeroElse(d_erased, Mul(sliced ? nearest : d_axes[axis],
                                                        Set(d, chosen.qr.spacing)));
        }
        from_lanes(values, axes, count, reinterpret_cast<float*>(out));
    }

    vec d_axes[2 * most_tx];
    vec d_precision[most_tx];
    hn::Mask<tag> d_erased;
};

template <class Size>
HWY_FLATTEN HWY_NOINLINE std::size_t equalise_sized(const settings& chosen,
                                                    const detector_input& input,
                                                    const detector_output& output)
{
    std::size_t erased = 0;
    for (std::size_t first = 0; first < input.count; first += tile_size) {
        const int count =
            static_cast<int>(std::min<std::size_t>(tile_size, input.count - first));
        cholesky<Size, intent::equalise> decomposition(chosen.qr);
        decomposition.run(input, first, count);
        equaliser<Size> parts[tile_size / lanes];
        for (int lane = 0; lane < count; lane += lanes)
            parts[lane / lanes].solve(chosen.qr, decomposition.parts[lane / lanes]);
        for (int lane = 0; lane < count; lane += lanes)
            erased +=
                parts[lane / lanes].write(chosen, first + lane, count - lane, output);
    }
    return erased;
}

std::size_t equalise(const settings& chosen,
                     const detector_input& input,
                     const detector_output& output)
{
    return with_antenna_counts(chosen.qr, [&](auto size) HWY_ATTR {
        return equalise_sized<decltype(size)>(chosen, input, output);
    });
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(equalise);

namespace {

class linear_detector : public built_in_detector
{
public:
    linear_detector(const detector_shape& shape,
                    const detector_options& options,
                    ridge_kind ridge)
        : built_in_detector(
              shape, options, {true, ridge == ridge_kind::noise, false, ridge})
    {
    }

private:
    detector_counts run(const detector_input& input,
                        const detector_output& output) override
    {
        return without_search(input, output,
                              ULBC_DISPATCH(equalise)(d_settings, input, output));
    }
};

} // namespace

detector_pointer make_zf(const detector_shape& shape, const detector_options& options)
{
    return std::make_unique<linear_detector>(shape, options, ridge_kind::least);
}

detector_pointer make_mmse(const detector_shape& shape, const detector_options& options)
{
    return std::make_unique<linear_detector>(shape, options, ridge_kind::noise);
}

} // namespace gr::ulbc::detection
#endif
