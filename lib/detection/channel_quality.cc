// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/channel_quality.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/channel_quality.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/linear/gaussian_system-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Within 0.008: a float's bits are its logarithm's chords, and a parabola bends them.
HWY_INLINE vec rough_log2(vec x)
{
    const vec chord =
        MulAdd(ConvertTo(d, BitCast(di, x)), Set(d, 0x1p-23F), Set(d, -127));
    const vec fraction = Sub(chord, Floor(chord));
    return MulAdd(Mul(fraction, Sub(Set(d, 1), fraction)), Set(d, 0.3466F), chord);
}

//! Each lane holds another vector.
template <class Size>
HWY_FLATTEN HWY_NOINLINE channel_quality assess_sized(const qr_plan& plan,
                                                      float symbol_bits,
                                                      const detector_input& input)
{
    belief unknown[Size::most_tx];
    for (belief& stream : unknown)
        stream.set({Zero(d), Zero(d)}, Set(d, 1));
    vec capacity = Zero(d);
    vec linear = Zero(d);
    for (std::size_t first = 0; first < input.count; first += lanes) {
        const int count =
            static_cast<int>(std::min<std::size_t>(lanes, input.count - first));
        gaussian_system<Size> system;
        system.load(plan, input, first, count);
        belief filtered[Size::most_tx];
        vec factors[Size::most_tx];
        system.filter(plan, unknown, filtered);
        system.determinant(plan, unknown, factors);
        const auto counted = AndNot(system.erased, FirstN(d, count));
        for (int k = 0; k < Size::tx(plan); ++k) {
            const vec sinr = Div(Set(d, 1), filtered[k].variance);
            capacity = Add(capacity, IfThenElseZero(counted, rough_log2(factors[k])));
            linear =
                Add(linear, IfThenElseZero(counted, Min(rough_log2(Add(sinr, Set(d, 1))),
                                                        Set(d, symbol_bits))));
        }
    }
    const auto vectors = static_cast<float>(input.count);
    return {GetLane(SumOfLanes(d, capacity)) / vectors,
            GetLane(SumOfLanes(d, linear)) / vectors};
}

channel_quality
assess(const qr_plan& plan, float symbol_bits, const detector_input& input)
{
    if (plan.tx == 4 && plan.rx == 4)
        return assess_sized<antenna_counts<4, 4>>(plan, symbol_bits, input);
    return assess_sized<antenna_counts<0, 0>>(plan, symbol_bits, input);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(assess);

channel_quality assess_channel(const detector_shape& shape, const detector_input& input)
{
    return ULBC_DISPATCH(assess)({shape.tx, shape.rx, 1, false, ridge_kind::noise},
                                 static_cast<float>(bits_per_symbol(shape.modulation)),
                                 input);
}

} // namespace gr::ulbc::detection
#endif
