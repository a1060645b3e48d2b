// SPDX-License-Identifier: GPL-3.0-or-later
// The fast decomposition. Included once for each instruction set.
#if defined(ULBC_DETECTION_CHOLESKY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_CHOLESKY_INL_H
#undef ULBC_DETECTION_CHOLESKY_INL_H
#else
#define ULBC_DETECTION_CHOLESKY_INL_H
#endif

#include "detection/qr/gram_schmidt-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! An equaliser needs no order, and meets no other kernel's result, so it may fuse
//! products.
enum class intent { search, equalise };

/*!
 * Finds the factors of a tile's vectors from H'H and H'r, at half the cost of
 * Gram-Schmidt. That squares the condition number, so a system that is nearly singular,
 * far from a size of one, or not finite is done again by Gram-Schmidt.
 *
 * A step is a long chain of few operations. So all the tile's SIMD vectors, its parts,
 * take one step before any takes the next.
 */
template <class Size, intent Intent>
class cholesky
{
public:
    factors<Size> parts[tile_size / lanes];

    HWY_INLINE explicit cholesky(const qr_plan& plan) : d_plan(plan) {}

    HWY_INLINE void run(const detector_input& input, std::size_t first, int count)
    {
        const int used = (count + lanes - 1) / lanes;
        for (int p = 0; p < used; ++p) {
            input_columns<Size> in;
            in.load(d_plan, input, first + p * lanes, count - p * lanes);
            in.prefetch(d_plan, input, first + p * lanes + tile_size);
            multiply_out(in, parts[p]);
        }
        Size::each(0, tx(), [&](int k) HWY_ATTR {
            for (int p = 0; p < used; ++p) {
                if (Intent == intent::search && k + 1 < tx())
                    sort(parts[p], k);
                eliminate(parts[p], k);
            }
        });
        for (int p = 0; p < used; ++p)
            if (const auto unreliable = ill_conditioned(parts[p]);
                HWY_UNLIKELY(!AllFalse(d, unreliable)))
                redo_by_gram_schmidt(d_plan, input, first + p * lanes, count - p * lanes,
                                     unreliable, parts[p]);
    }

private:
    using arithmetic = complex_arithmetic<Intent == intent::equalise>;
    //! Rounding errors are about 1e-7 units, so this square is good to three digits.
    static constexpr float least_square = 5e-4F;

    int tx() const { return Size::tx(d_plan); }

    //! Leaves the products of the columns where U will be, and marks as erased, for now,
    //! the lanes whose input is out of range.
    HWY_INLINE void multiply_out(const input_columns<Size>& in, factors<Size>& f) const
    {
        const int rx = Size::rx(d_plan);
        Size::each(0, tx(), [&](int k) HWY_ATTR {
            f.square[k] = arithmetic::energy(in.column[k], rx);
            Size::each(k + 1, tx() + 1, [&](int j) HWY_ATTR {
                f.u[j][k] = arithmetic::inner_product(in.column[k], in.column[j], rx);
            });
        });
        f.start(d_plan, in.noise);
        const auto in_range =
            And(And(And(Gt(f.unit, Set(d, f.least_unit)),
                        Lt(f.unit, Set(d, 1 / f.least_unit))),
                    Le(arithmetic::energy(in.column[tx()], rx),
                       f.share(largest_r * largest_r))),
                And(Ge(in.noise, Zero(d)), Le(in.noise, Set(d, FLT_MAX))));
        f.erased = VecFromMask(d, Not(in_range));
    }

    //! Only the products above the diagonal are kept, so those that cross it are
    //! conjugated.
    HWY_INLINE void sort(factors<Size>& f, int k) const
    {
        f.bring_weakest_to(d_plan, k, [&](int j, hn::Mask<tag> chosen) HWY_ATTR {
            const vec sign = IfThenElseZero(chosen, Set(d, -0.0F));
            const auto conjugate = [sign](complex_vec& z)
                                       HWY_ATTR { z.imag = Xor(z.imag, sign); };
            conjugate(f.u[j][k]);
            for (int between = k + 1; between < j; ++between) {
                swap_where(chosen, f.u[between][k], f.u[j][between]);
                conjugate(f.u[between][k]);
                conjugate(f.u[j][between]);
            }
            for (int later = j + 1; later <= tx(); ++later)
                swap_where(chosen, f.u[later][k], f.u[later][j]);
        });
    }

    HWY_INLINE void eliminate(factors<Size>& f, int k) const
    {
        const vec inverse = f.inverse[k] = Div(Set(d, 1), f.square[k]);
        Size::each(0, tx() - k, [&](int step) HWY_ATTR {
            const int j = tx() - step; // the last first: it needs the others' products
            const complex_vec product = f.u[j][k];
            const complex_vec share = f.u[j][k] = scaled(product, inverse);
            if (j < tx())
                f.square[j] =
                    arithmetic::minus(f.square[j], arithmetic::norm(product), inverse);
            for (int i = k + 1; i < j; ++i)
                f.u[j][i] =
                    arithmetic::less_conjugate_product(f.u[j][i], f.u[i][k], share);
        });
    }

    //! NaN fails every comparison.
    HWY_INLINE hn::Mask<tag> ill_conditioned(const factors<Size>& f) const
    {
        auto sound = Not(MaskFromVec(f.erased));
        for (int k = 0; k < tx(); ++k)
            sound = And(sound, Gt(f.square[k], f.share(least_square)));
        return Not(sound);
    }

    const qr_plan d_plan;
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
