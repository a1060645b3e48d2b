// SPDX-License-Identifier: GPL-3.0-or-later
// `lord` on a batch of vectors. layered_search.cc has the search.
#include "common/dispatch.h"
#include "detection/built_in.h"
#include "detection/lord/lord_plan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/lord/lord.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/linear/soft_symbols-inl.h"
#include "detection/lord/layered_search-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! One SIMD vector of a batch. AxisBits is fixed for the usual case, and else 0.
template <class Size, int AxisBits>
class lord_lanes
{
public:
    HWY_INLINE lord_lanes(const settings& chosen, const lord_plan& plan)
        : d_chosen(chosen), d_plan(plan)
    {
    }

    //! Returns how many of the `count` vectors are erased.
    HWY_INLINE std::size_t run(const detector_input& input,
                               std::size_t first,
                               int count,
                               const detector_output& out)
    {
        load(input, first, count);
        vec* priors = input.prior_llr ? d_priors : nullptr;
        if (priors)
            load_llrs(input.prior_llr + first * bits(), bits(), count, priors);
        else if (!d_chosen.needs_noise_variance)
            d_system.noise = Zero(d);
        search_layers(d_plan, d_system, priors, d_llr);
        if (out.symbols)
            write_symbols(count, out.symbols + first * tx());
        if (out.llr)
            write_llrs(priors, count, out.llr + first * bits());
        if (out.nodes) {
            HWY_ALIGN std::int32_t nodes[lanes];
            Store(IfThenZeroElse(RebindMask(di, d_erased), Set(di, d_plan.nodes(priors))),
                  di, nodes);
            std::copy_n(nodes, count, out.nodes + first);
        }
        return CountTrue(d, And(d_erased, FirstN(d, count)));
    }

private:
    int tx() const { return Size::tx(d_chosen.qr); }
    int axis_bits() const { return AxisBits ? AxisBits : d_plan.axis_bits; }
    int bits() const { return 2 * tx() * axis_bits(); }

    HWY_INLINE void load(const detector_input& input, std::size_t first, int count)
    {
        const qr_plan& sizes = d_chosen.qr;
        input_columns<Size> in;
        in.load(sizes, input, first, count);
        in.prefetch(sizes, input, first + lanes);
        d_erased = FirstN(d, 0);
        // The search is blind to powers of two, so only input out of range needs scaling.
        for (bool scaled = false;; scaled = true) {
            multiply_out(in);
            if (scaled || is_in_range(in))
                return;
            d_erased = normalised(in);
        }
    }

    HWY_FLATTEN HWY_NOINLINE void multiply_out(const input_columns<Size>& in)
    {
        d_system.set_channel<Size>(d_chosen.qr, in.column);
        for (int k = 0; k < tx(); ++k)
            d_system.matched[k] = complex_arithmetic<true>::inner_product(
                in.column[k], in.column[tx()], Size::rx(d_chosen.qr));
        d_system.noise = in.noise;
    }

    HWY_NOINLINE hn::Mask<tag> normalised(input_columns<Size>& in) const
    {
        return in.normalise(d_chosen.qr);
    }

    //! NaN fails every comparison.
    HWY_INLINE bool is_in_range(const input_columns<Size>& in) const
    {
        vec sum = Zero(d);
        for (int k = 0; k < tx(); ++k)
            sum = Add(sum, d_system.energy[k]);
        const vec received =
            complex_arithmetic<true>::energy(in.column[tx()], Size::rx(d_chosen.qr));
        return AllTrue(d, And(And(And(Gt(sum, Set(d, 1e-15F)), Lt(sum, Set(d, 1e15F))),
                                  Lt(received, Mul(sum, Set(d, 1e9F)))),
                              And(Ge(in.noise, Zero(d)), Lt(in.noise, Set(d, 1e20F)))));
    }

    HWY_INLINE void write_symbols(int count, cfloat* out) const
    {
        vec amplitudes[2 * Size::most_tx];
        const vec spacing = IfThenZeroElse(d_erased, Set(d, d_plan.spacing));
        for (int k = 0; k < tx(); ++k)
            for (int part = 0; part < 2; ++part)
                amplitudes[2 * k + part] = Mul(
                    amplitude_of_signs(d_llr + 2 * k * axis_bits() + part, axis_bits()),
                    spacing);
        from_lanes(amplitudes, 2 * tx(), count, reinterpret_cast<float*>(out));
    }

    HWY_INLINE void write_llrs(const vec* priors, int count, float* out)
    {
        const vec clip =
            IfThenZeroElse(d_erased, Set(d, d_chosen.options.soft ? d_plan.llr_clip : 1));
        for (int i = 0; i < bits(); ++i)
            d_llr[i] = !d_chosen.options.soft
                           ? CopySignToAbs(clip, d_llr[i])
                           : Clamp(priors ? Sub(d_llr[i], priors[i]) : d_llr[i],
                                   Neg(clip), clip);
        from_lanes(d_llr, bits(), count, out);
    }

    static constexpr int most_bits =
        2 * Size::most_tx * (AxisBits ? AxisBits : max_axis_bits);

    normal_equations d_system;
    vec d_priors[most_bits];
    vec d_llr[most_bits];
    hn::Mask<tag> d_erased;
    const settings& d_chosen;
    const lord_plan& d_plan;
};

template <class Size, int AxisBits>
HWY_FLATTEN HWY_NOINLINE std::size_t detect_sized(const settings& chosen,
                                                  const lord_plan& plan,
                                                  const detector_input& input,
                                                  const detector_output& out)
{
    lord_lanes<Size, AxisBits> part(chosen, plan);
    std::size_t erased = 0;
    for (std::size_t first = 0; first < input.count; first += lanes)
        erased += part.run(
            input, first,
            static_cast<int>(std::min<std::size_t>(lanes, input.count - first)), out);
    return erased;
}

std::size_t detect_layered(const settings& chosen,
                           const lord_plan& plan,
                           const detector_input& input,
                           const detector_output& out)
{
    if (plan.tx == 4 && chosen.qr.rx == 4 && plan.axis_bits == 2)
        return detect_sized<antenna_counts<4, 4>, 2>(chosen, plan, input, out);
    return detect_sized<antenna_counts<0, 0>, 0>(chosen, plan, input, out);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(detect_layered);

namespace {

class lord_detector : public built_in_detector
{
public:
    lord_detector(const detector_shape& shape,
                  const detector_options& options,
                  const lord_plan& plan)
        : built_in_detector(shape, options, {plan.exact(), false, false, {}, true}),
          d_plan(plan)
    {
    }

private:
    detector_counts run(const detector_input& input,
                        const detector_output& output) override
    {
        const std::size_t erased =
            ULBC_DISPATCH(detect_layered)(d_settings, d_plan, input, output);
        if (output.truncated)
            std::fill_n(output.truncated, input.count, false);
        const std::uint64_t nodes =
            erased < input.count ? d_plan.nodes(input.prior_llr) : 0;
        return {input.count, (input.count - erased) * nodes, nodes, erased};
    }

    const lord_plan d_plan;
};

} // namespace

detector_pointer make_lord(const detector_shape& shape, const detector_options& options)
{
    return std::make_unique<lord_detector>(shape, options, lord_plan(shape, options));
}

} // namespace gr::ulbc::detection
#endif
