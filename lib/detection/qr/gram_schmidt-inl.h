// SPDX-License-Identifier: GPL-3.0-or-later
// The decomposition that takes any input. Included once for each instruction set.
#if defined(ULBC_DETECTION_GRAM_SCHMIDT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_GRAM_SCHMIDT_INL_H
#undef ULBC_DETECTION_GRAM_SCHMIDT_INL_H
#else
#define ULBC_DETECTION_GRAM_SCHMIDT_INL_H
#endif

#include "detection/qr/factors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Modified Gram-Schmidt, which does not square the condition number. Each system is
//! scaled to a size near one first, and an erased one becomes zeros.
template <class Size>
class gram_schmidt
{
public:
    HWY_INLINE gram_schmidt(const qr_plan& plan, factors<Size>& out)
        : d_plan(plan), f(out)
    {
    }

    HWY_INLINE void run(const detector_input& input, std::size_t first, int count)
    {
        d_in.load(d_plan, input, first, count);
        f.erased = VecFromMask(d, d_in.normalise(d_plan));
        for (int j = 0; j < tx(); ++j)
            f.square[j] = unfused::energy(d_in.column[j], rx());
        f.start(d_plan, d_in.noise);
        for (int k = 0; k < tx(); ++k)
            eliminate(k);
    }

private:
    using unfused = complex_arithmetic<false>;

    int tx() const { return Size::tx(d_plan); }
    int rx() const { return Size::rx(d_plan); }

    //! Chooses the k-th column, and takes it out of the later ones.
    HWY_INLINE void eliminate(int k)
    {
        const int rows = rx() + k; // the ridge's block gains a row with each step
        auto& columns = d_in.column;
        f.bring_weakest_to(d_plan, k, [&](int j, hn::Mask<tag> chosen) HWY_ATTR {
            for (int i = 0; i < rows; ++i)
                swap_where(chosen, columns[k][i], columns[j][i]);
        });
        const vec square = Add(unfused::energy(columns[k], rows), f.ridge);
        const auto independent = Gt(square, f.share(1e-12F));
        f.square[k] = IfThenElseZero(independent, square);
        f.inverse[k] = IfThenElseZero(independent, Div(Set(d, 1), square));

        const vec ridge_entry = Neg(Sqrt(f.ridge));
        for (int j = k + 1; j <= tx(); ++j) {
            const complex_vec share = f.u[j][k] = scaled(
                unfused::inner_product(columns[k], columns[j], rows), f.inverse[k]);
            for (int i = 0; i < rows; ++i)
                columns[j][i] =
                    unfused::less_product(columns[j][i], share, columns[k][i]);
            columns[j][rows] = scaled(share, ridge_entry);
            if (j < tx())
                f.square[j] = Sub(f.square[j], Mul(unfused::norm(share), f.square[k]));
        }
    }

    const qr_plan d_plan;
    factors<Size>& f;
    input_columns<Size, Size::most_tx> d_in;
};

//! Decomposes the vectors from `first` on again, and puts the chosen lanes into `f`.
template <class Size>
HWY_FLATTEN HWY_NOINLINE void redo_by_gram_schmidt(const qr_plan& plan,
                                                   const detector_input& input,
                                                   std::size_t first,
                                                   int count,
                                                   hn::Mask<tag> chosen,
                                                   factors<Size>& f)
{
    factors<Size> careful;
    gram_schmidt<Size>(plan, careful).run(input, first, count);
    const int tx = Size::tx(plan);
    for (int k = 0; k < tx; ++k) {
        for (int j = k + 1; j <= tx; ++j)
            swap_where(chosen, f.u[j][k], careful.u[j][k]);
        for (const auto row :
             {&factors<Size>::square, &factors<Size>::inverse, &factors<Size>::antenna})
            swap_where(chosen, (f.*row)[k], (careful.*row)[k]);
    }
    for (const auto value :
         {&factors<Size>::noise, &factors<Size>::ridge, &factors<Size>::erased})
        swap_where(chosen, f.*value, careful.*value);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
