// SPDX-License-Identifier: GPL-3.0-or-later
// A detector's input in SIMD lanes. Included once for each instruction set.
#if defined(ULBC_DETECTION_COLUMNS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_COLUMNS_INL_H
#undef ULBC_DETECTION_COLUMNS_INL_H
#else
#define ULBC_DETECTION_COLUMNS_INL_H
#endif

#include "common/prefetch.h"
#include "detection/qr/qr.h"

#include "detection/simd/lanes-inl.h"
#include <cfloat>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

constexpr float largest_r = 1e6F; //!< beside H

//! Kernels fix Tx and Rx at compile time for the usual sizes; 0 takes them from the plan.
template <int Tx, int Rx>
struct antenna_counts {
    static constexpr int most_tx = Tx ? Tx : max_tx;
    static constexpr int most_rx = Rx ? Rx : max_rx;

    static int tx(const qr_plan& plan) { return Tx ? Tx : plan.tx; }
    static int rx(const qr_plan& plan) { return Rx ? Rx : plan.rx; }

    //! A loop over streams, which is unrolled if their number is fixed.
    template <int First = 0, class Body>
    HWY_INLINE static void each(int from, int end, Body body)
    {
        if constexpr (Tx == 0) {
            for (int i = from; i < end; ++i)
                body(i);
        } else if constexpr (First <= Tx) {
            if (First >= from && First < end)
                body(First);
            each<First + 1>(from, end, body);
        }
    }
};

//! Calls work(antenna_counts) with the one that suits the plan.
template <class Work>
HWY_INLINE auto with_antenna_counts(const qr_plan& plan, Work work)
{
    if (plan.tx == 4 && plan.rx == 4)
        return work(antenna_counts<4, 4>());
    if (plan.tx == 2 && plan.rx == 2)
        return work(antenna_counts<2, 2>());
    return work(antenna_counts<0, 0>());
}

//! The columns of [H r], one vector a lane, with room for SpareRows more entries.
template <class Size, int SpareRows = 0>
struct input_columns {
    complex_vec column[Size::most_tx + 1][Size::most_rx + SpareRows];
    vec noise;

    HWY_INLINE void
    load(const qr_plan& plan, const detector_input& input, std::size_t first, int count)
    {
        // A constant count and stride let the compiler work out the addresses.
        if (Size::most_rx < max_rx && count >= lanes && !input.shared_h)
            read(plan, input, first, lanes, false);
        else
            read_any(plan, input, first, count);
    }

    //! Asks for the matrices of `lanes` vectors that will be loaded later.
    HWY_INLINE static void
    prefetch(const qr_plan& plan, const detector_input& input, std::size_t first)
    {
        const int size = Size::tx(plan) * Size::rx(plan);
        if (first + lanes <= input.count && !input.shared_h)
            ulbc::prefetch(input.h + first * size, lanes * size);
    }

    //! Scales by a power of two, so that H's largest part is from one to two. Returns the
    //! lanes that must be erased, which become zeros.
    HWY_INLINE hn::Mask<tag> normalise(const qr_plan& plan)
    {
        const int tx = Size::tx(plan);
        const int rx = Size::rx(plan);
        const auto h_top = largest_part(rx, 0, tx);
        const auto top =
            Max(Max(h_top, largest_part(rx, tx, tx + 1)), BitCast(di, Abs(noise)));
        const auto erased =
            Or(RebindMask(d, Gt(top, BitCast(di, Set(d, FLT_MAX)))), Lt(noise, Zero(d)));

        const vec size = Clamp(IfThenZeroElse(erased, BitCast(d, h_top)), Set(d, 1e-37F),
                               Set(d, 1e37F));
        const auto exponent = And(BitCast(di, size), Set(di, 255 << 23));
        const vec factor = BitCast(d, Sub(Set(di, 254 << 23), exponent));
        const vec limit = Set(d, largest_r);
        for (int j = 0; j <= tx; ++j)
            for (int i = 0; i < rx; ++i)
                for (vec* part : {&column[j][i].real, &column[j][i].imag})
                    *part = Clamp(IfThenZeroElse(erased, Mul(*part, factor)), Neg(limit),
                                  limit);
        noise = IfThenZeroElse(erased, Mul(Mul(noise, factor), factor));
        return erased;
    }

private:
    //! As integers, magnitudes keep their order, with infinity and NaN on top.
    HWY_INLINE auto largest_part(int rx, int first_column, int end) const
    {
        auto top = Zero(di);
        for (int j = first_column; j < end; ++j)
            for (int i = 0; i < rx; ++i)
                top = Max(top, Max(BitCast(di, Abs(column[j][i].real)),
                                   BitCast(di, Abs(column[j][i].imag))));
        return top;
    }

    HWY_INLINE void read(const qr_plan& plan,
                         const detector_input& input,
                         std::size_t first,
                         int count,
                         bool shared_h)
    {
        const int tx = Size::tx(plan);
        const int rx = Size::rx(plan);
        const auto put = [](complex_vec& entry, int part, vec value)
                             HWY_ATTR { (part % 2 ? entry.imag : entry.real) = value; };
        const std::size_t h_stride = shared_h ? 0 : 2 * rx * tx;
        to_lanes(reinterpret_cast<const float*>(input.h) + first * h_stride, h_stride,
                 2 * rx * tx, count, [&](int i, vec value) HWY_ATTR {
                     put(column[i / 2 % tx][i / 2 / tx], i, value);
                 });
        to_lanes(reinterpret_cast<const float*>(input.r + first * rx), 2 * rx, 2 * rx,
                 count,
                 [&](int i, vec value) HWY_ATTR { put(column[tx][i / 2], i, value); });
        if (!input.noise_variance || input.shared_noise)
            noise = Set(d, input.noise_variance ? *input.noise_variance : 0);
        else if (count >= lanes)
            noise = LoadU(d, input.noise_variance + first);
        else
            to_lanes(input.noise_variance + first, 1, 1, count,
                     [this](int, vec value) HWY_ATTR { noise = value; });
    }

    HWY_NOINLINE void read_any(const qr_plan& plan,
                               const detector_input& input,
                               std::size_t first,
                               int count)
    {
        read(plan, input, first, count, input.shared_h);
    }
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
