// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * Linear detectors that cancel soft symbols.
 *
 * mmse-pic  MMSE filtering after parallel interference cancellation, as in C. Studer, S.
 * Fateh and D. Seethaler, IEEE J. Solid-State Circuits, 2011. Without priors it is
 * `mmse`. ep        Expectation propagation, after J. Cespedes, P. M. Olmos, M.
 * Sanchez-Fernandez and F. Perez-Cruz, IEEE Trans. Commun., 2014. It filters again and
 * again. Each time, a stream's Gaussian prior is refitted so that its posterior has the
 * moments that the constellation gives. Ours has one variance for each complex symbol.
 *
 * Both give the max-log LLRs of the last filter's output, which lacks the stream's own
 * priors.
 */
#include "common/dispatch.h"
#include "common/require.h"
#include "detection/built_in.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/linear/cancellers.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/linear/gaussian_system-inl.h"
#include "detection/linear/soft_symbols-inl.h"
#include "qam/demap-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Each lane holds another vector. AxisBits is fixed for the usual case, and else 0.
template <class Size, int AxisBits>
class canceller
{
public:
    HWY_INLINE void start(const settings& chosen,
                          const detector_input& input,
                          std::size_t first,
                          int count,
                          bool refits,
                          bool needs_priors)
    {
        d_plan = chosen.qr;
        d_axis_bits = chosen.constellation.axis_bits();
        d_system.load(d_plan, input, first, count);
        if (needs_priors || !input.posterior_llr) {
            if (input.prior_llr)
                load_llrs(input.prior_llr + first * bits(), bits(), count, d_prior_llr);
            for (int i = 0; !input.prior_llr && i < bits(); ++i)
                d_prior_llr[i] = Zero(d);
        }
        vec start[most_bits];
        const vec* llr = input.posterior_llr ? start : d_prior_llr;
        if (input.posterior_llr)
            load_llrs(input.posterior_llr + first * bits(), bits(), count, start);
        for (int i = 0; refits && input.posterior_llr && i < bits(); ++i)
            start[i] = MulAdd(Sub(start[i], d_prior_llr[i]), Set(d, posterior_share),
                              d_prior_llr[i]);
        for (int k = 0; k < tx(); ++k)
            d_priors[k].join(moments_of_bits(axis(llr, k, 0), axis_bits()),
                             moments_of_bits(axis(llr, k, 1), axis_bits()));
    }

    HWY_INLINE void filter(const detector_input& input, std::size_t first, int count)
    {
        d_system.filter(d_plan, d_priors, d_filtered);
        if (HWY_UNLIKELY(!AllFalse(d, And(d_system.quiet(), FirstN(d, count)))))
            d_system.refilter(d_plan, input, first, count, d_priors, d_filtered);
    }

    //! Expectation propagation's moment matching, damped in the Gaussians' natural
    //! parameters. A stream whose precision would be negative keeps its prior.
    HWY_INLINE void refit()
    {
        for (int k = 0; k < tx(); ++k) {
            const belief& cavity = d_filtered[k];
            const vec precision = Div(Set(d, 1), cavity.variance);
            const auto matched = [&](vec observed, int part) HWY_ATTR {
                vec log_prior[max_axis_size];
                log_priors(axis(d_prior_llr, k, part), axis_bits(), log_prior);
                return moments_of_observation(observed, precision, log_prior,
                                              axis_bits());
            };
            belief posterior;
            posterior.join(matched(cavity.mean.real, 0), matched(cavity.mean.imag, 1));
            const vec sharp =
                Div(Set(d, 1), Max(posterior.variance, Set(d, least_variance)));
            const auto valid = Gt(sharp, precision);
            const vec kept =
                Div(Set(d, 1 - step), Max(d_priors[k].variance, Set(d, least_variance)));
            const vec variance =
                Div(Set(d, 1), MulAdd(Sub(sharp, precision), Set(d, step), kept));
            const auto mean = [&](vec old, vec now, vec observed) HWY_ATTR {
                const vec fitted = NegMulAdd(observed, precision, Mul(now, sharp));
                return IfThenElse(
                    valid, Mul(MulAdd(fitted, Set(d, step), Mul(old, kept)), variance),
                    old);
            };
            d_priors[k].set(
                {mean(d_priors[k].mean.real, posterior.mean.real, cavity.mean.real),
                 mean(d_priors[k].mean.imag, posterior.mean.imag, cavity.mean.imag)},
                IfThenElse(valid, variance, d_priors[k].variance));
        }
    }

    //! Returns how many of the `count` vectors are erased.
    HWY_INLINE std::size_t write(const settings& chosen,
                                 std::size_t first,
                                 int count,
                                 const detector_output& out) const
    {
        vec llr[most_bits];
        vec estimates[2 * Size::most_tx];
        for (int k = 0; k < tx(); ++k) {
            const vec precision = Div(Set(d, 1), d_filtered[k].variance);
            estimates[2 * k] = d_filtered[k].mean.real;
            estimates[2 * k + 1] = d_filtered[k].mean.imag;
            for (int part = 0; part < 2; ++part)
                ulbc::HWY_NAMESPACE::demap_axis(estimates[2 * k + part], precision,
                                                axis_bits(), chosen.llr_clip,
                                                axis(llr, k, part), 2);
        }
        if (out.estimates)
            write_rows(estimates, 2 * tx(), d_plan.spacing, count,
                       out.estimates + first * tx());
        if (out.llr && chosen.options.soft)
            write_rows(llr, bits(), 1, count, out.llr + first * bits());
        if (out.symbols || !chosen.options.soft)
            write_decisions(llr, first, count, out.symbols,
                            chosen.options.soft ? nullptr : out.llr);
        return CountTrue(d, And(d_system.erased, FirstN(d, count)));
    }

private:
    static constexpr int most_bits =
        2 * Size::most_tx * (AxisBits ? AxisBits : max_axis_bits);
    //! Keeps a wrong symbol that looks certain from staying so.
    static constexpr float least_variance = 1e-3F;
    //! `ep` starts from the priors and this share of the detector's last LLRs.
    static constexpr float posterior_share = 0.6F;
    //! The damping of a refit: how far it goes towards the fitted prior.
    static constexpr float step = 0.4F;

    int tx() const { return Size::tx(d_plan); }
    int axis_bits() const { return AxisBits ? AxisBits : d_axis_bits; }
    int bits() const { return 2 * tx() * axis_bits(); }
    template <class V>
    V* axis(V* llr, int stream, int part) const
    {
        return llr + 2 * stream * axis_bits() + part;
    }

    template <class Out>
    HWY_INLINE void
    write_rows(const vec* values, int size, float scale, int count, Out* out) const
    {
        vec kept[most_bits];
        for (int i = 0; i < size; ++i)
            kept[i] = IfThenZeroElse(d_system.erased, Mul(values[i], Set(d, scale)));
        from_lanes(kept, size, count, reinterpret_cast<float*>(out));
    }

    //! By the a posteriori LLRs.
    HWY_NOINLINE void write_decisions(const vec* extrinsic,
                                      std::size_t first,
                                      int count,
                                      cfloat* symbols,
                                      float* llr) const
    {
        vec signs[most_bits];
        for (int i = 0; i < bits(); ++i)
            signs[i] = CopySign(Set(d, 1), Add(extrinsic[i], d_prior_llr[i]));
        if (llr)
            write_rows(signs, bits(), 1, count, llr + first * bits());
        if (!symbols)
            return;
        vec amplitudes[2 * Size::most_tx];
        for (int i = 0; i < 2 * tx(); ++i)
            amplitudes[i] = amplitude_of_signs(axis(signs, i / 2, i % 2), axis_bits());
        write_rows(amplitudes, 2 * tx(), d_plan.spacing, count, symbols + first * tx());
    }

    gaussian_system<Size> d_system;
    vec d_prior_llr[most_bits];
    belief d_priors[Size::most_tx];
    belief d_filtered[Size::most_tx];
    qr_plan d_plan;
    int d_axis_bits;
};

//! A filter is a long chain of few operations, so two SIMD vectors take each step in
//! turn.
template <class Size, int AxisBits>
HWY_FLATTEN HWY_NOINLINE std::size_t cancel_sized(const settings& chosen,
                                                  int refits,
                                                  const detector_input& input,
                                                  const detector_output& output)
{
    std::size_t erased = 0;
    for (std::size_t first = 0; first < input.count; first += 2 * lanes) {
        const int count =
            static_cast<int>(std::min<std::size_t>(2 * lanes, input.count - first));
        canceller<Size, AxisBits> parts[2];
        const auto all_take = [&](auto step) HWY_ATTR {
            HWY_UNROLL(1)
            for (int lane = 0; lane < count; lane += lanes)
                step(parts[lane / lanes], lane);
        };
        all_take([&](auto& part, int lane) HWY_ATTR {
            part.start(chosen, input, first + lane, count - lane, refits > 0,
                       refits > 0 || output.symbols || !chosen.options.soft);
        });
        for (int round = 0; round <= refits; ++round) {
            if (round > 0)
                all_take([&](auto& part, int) HWY_ATTR { part.refit(); });
            all_take([&](auto& part, int lane)
                         HWY_ATTR { part.filter(input, first + lane, count - lane); });
        }
        all_take([&](auto& part, int lane) HWY_ATTR {
            erased += part.write(chosen, first + lane, count - lane, output);
        });
    }
    return erased;
}

std::size_t cancel(const settings& chosen,
                   int refits,
                   const detector_input& input,
                   const detector_output& output)
{
    if (chosen.qr.tx == 4 && chosen.qr.rx == 4 && chosen.constellation.axis_bits() == 2)
        return cancel_sized<antenna_counts<4, 4>, 2>(chosen, refits, input, output);
    return cancel_sized<antenna_counts<0, 0>, 0>(chosen, refits, input, output);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(cancel);

namespace {

class cancelling_detector : public built_in_detector
{
public:
    cancelling_detector(const detector_shape& shape,
                        const detector_options& options,
                        int refits)
        : built_in_detector(shape, options, {true, true, false, ridge_kind::noise, true}),
          d_refits(refits)
    {
        require_range("ep_updates", refits, 0, 100);
    }

private:
    detector_counts run(const detector_input& input,
                        const detector_output& output) override
    {
        return without_search(input, output,
                              ULBC_DISPATCH(cancel)(d_settings, d_refits, input, output));
    }

    const int d_refits;
};

} // namespace

detector_pointer make_mmse_pic(const detector_shape& shape,
                               const detector_options& options)
{
    return std::make_unique<cancelling_detector>(shape, options, 0);
}

detector_pointer make_ep(const detector_shape& shape, const detector_options& options)
{
    return std::make_unique<cancelling_detector>(shape, options, options.ep_updates);
}

} // namespace gr::ulbc::detection
#endif
