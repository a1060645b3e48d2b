// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/findings.h"

#include "common/dispatch.h"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/tree/findings.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Each lane holds another vector's result, so a change of order is a blend.
template <class Shape>
class writer
{
public:
    HWY_INLINE
    writer(const findings& found, const output_form& form, int first, int count)
        : d_found(found), d_form(form), d_shape(form.size), d_first(first),
          d_count(count),
          d_erased(MaskFromVec(BitCast(d, Load(di, found.erased + first))))
    {
        word_vec pairs[max_tx];
        for (int k = 0; k < tx(); ++k) {
            d_antennas[k] =
                And(ShiftRightSame(Load(du, found.antennas + first), 4 * k), Set(du, 15));
            pairs[k] = ShiftRightSame(Load(du, found.words[k / 4] + first), 8 * (k % 4));
        }
        for (int antenna = 0; antenna < tx(); ++antenna) {
            const word_vec pair = of_antenna(antenna, pairs, 1);
            d_indices[2 * antenna] = And(pair, Set(du, 15));
            d_indices[2 * antenna + 1] = And(hn::ShiftRight<4>(pair), Set(du, 15));
        }
    }

    HWY_INLINE void write_symbols(cfloat* out) const
    {
        const vec spacing = Set(d, d_form.spacing);
        vec values[max_levels];
        for (int axis = 0; axis < d_shape.levels(); ++axis) {
            const vec index = ConvertTo(d, BitCast(di, d_indices[axis]));
            values[axis] = IfThenZeroElse(
                d_erased, Mul(Sub(index, Set(d, d_shape.centre())), spacing));
        }
        from_lanes(values, d_shape.levels(), d_count,
                   reinterpret_cast<float*>(out + d_first * tx()));
    }

    HWY_INLINE void write_llrs(float* out) const
    {
        const int axis_bits = d_shape.axis_bits();
        const int bits = d_shape.levels() * axis_bits;
        vec magnitudes[max_levels * max_axis_bits];
        if (d_form.soft)
            to_lanes(&d_found.magnitudes[d_first * bits], bits, bits, d_count,
                     [&](int i, vec magnitude) HWY_ATTR { magnitudes[i] = magnitude; });
        vec llr[max_levels * max_axis_bits];
        for (int axis = 0; axis < d_shape.levels(); ++axis) {
            // A label is the Gray code's complement, so that code has the LLRs' sign
            // bits.
            const word_vec gray =
                Xor(d_indices[axis], hn::ShiftRight<1>(d_indices[axis]));
            for (int bit = 0; bit < axis_bits; ++bit) {
                const vec magnitude =
                    d_form.soft
                        ? of_antenna(axis / 2, magnitudes + axis % 2 * axis_bits + bit,
                                     2 * axis_bits)
                        : Set(d, 1);
                llr[2 * (axis / 2 * axis_bits + axis_bits - 1 - bit) + axis % 2] =
                    IfThenZeroElse(
                        d_erased,
                        CopySignToAbs(magnitude,
                                      BitCast(d, ShiftLeftSame(gray, 31 - bit))));
            }
        }
        from_lanes(llr, bits, d_count, out + d_first * bits);
    }

private:
    int tx() const { return d_shape.levels() / 2; }

    //! The value of the stream that is this antenna's.
    template <class V>
    HWY_INLINE V of_antenna(int antenna, const V* by_stream, int stride) const
    {
        V value = by_stream[0];
        for (int k = 1; k < tx(); ++k)
            value = IfThenElse(
                RebindMask(hn::DFromV<V>(), Eq(d_antennas[k], Set(du, antenna))),
                by_stream[k * stride], value);
        return value;
    }

    const findings& d_found;
    const output_form d_form;
    const Shape d_shape;
    const int d_first;
    const int d_count;
    const hn::Mask<tag> d_erased;
    word_vec d_antennas[max_tx];
    word_vec d_indices[max_levels]; // in the caller's order
};

template <class Shape>
HWY_FLATTEN void write_sized(const findings& found,
                             const output_form& form,
                             int count,
                             detector_output out)
{
    for (int first = 0; first < count; first += lanes) {
        const writer<Shape> results(found, form, first, count - first);
        if (out.symbols)
            results.write_symbols(out.symbols);
        if (out.llr)
            results.write_llrs(out.llr);
    }
}

detector_counts write_any_size(const findings& found,
                               const output_form& form,
                               int count,
                               const detector_output& out)
{
    if (tree_shape<true>::fits(form.size))
        write_sized<tree_shape<true>>(found, form, count, out);
    else
        write_sized<tree_shape<>>(found, form, count, out);

    std::int32_t nodes[batch_size];
    std::int64_t sum = 0;
    int most = 0;
    int erased = 0;
    int truncated = 0;
    for (int i = 0; i < count; ++i) {
        nodes[i] = found.nodes[i] & ~found.erased[i];
        sum += nodes[i];
        most = std::max(most, nodes[i]);
        erased -= found.erased[i];
        truncated += found.truncated[i];
    }
    if (out.nodes)
        std::copy_n(nodes, count, out.nodes);
    if (out.truncated)
        std::copy_n(found.truncated, count, out.truncated);
    return {std::uint64_t(count), std::uint64_t(sum), std::uint64_t(most),
            std::uint64_t(erased), std::uint64_t(truncated)};
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

void findings::open(const tile& t, int first)
{
    std::memcpy(antennas + first, t.antennas, sizeof t.antennas);
    std::memcpy(erased + first, t.erased, sizeof t.erased);
    std::fill_n(truncated + first, tile_size, false);
}

void findings::accept(const babai_points& points, int first, int nodes_each)
{
    for (int w = 0; w < 2; ++w)
        std::memcpy(words[w] + first, points.words[w], sizeof points.words[w]);
    std::fill_n(nodes + first, tile_size, nodes_each);
}

HWY_EXPORT(write_any_size);

detector_counts write_findings(const findings& found,
                               const output_form& form,
                               int count,
                               const detector_output& out)
{
    return ULBC_DISPATCH(write_any_size)(found, form, count, out);
}

} // namespace gr::ulbc::detection
#endif
