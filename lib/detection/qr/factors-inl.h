// SPDX-License-Identifier: GPL-3.0-or-later
// What a decomposition leaves in SIMD lanes. Included once for each instruction set.
#if defined(ULBC_DETECTION_FACTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_FACTORS_INL_H
#undef ULBC_DETECTION_FACTORS_INL_H
#else
#define ULBC_DETECTION_FACTORS_INL_H
#endif

#include "detection/qr/columns-inl.h"

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

/*!
 * [H r] = Q U, with H's columns in another order and the ridge's rows below them. Q's
 * columns are orthogonal, and U has ones on its diagonal.
 * Each lane holds another vector's system, so a change of order is a blend.
 */
template <class Size>
struct factors {
    static constexpr int most_tx = Size::most_tx;

    complex_vec u[most_tx + 1][most_tx]; //!< by column and row, above the diagonal
    vec square[most_tx];                 //!< of the length of each of Q's columns
    vec inverse[most_tx]; //!< of that; both are zero for a dependent column
    vec antenna[most_tx]; //!< integers
    vec unit; //!< the mean energy of H's columns, of which all thresholds are shares
    vec noise;
    vec ridge;
    vec erased; //!< a mask

    //! Starts from the energies of H's columns, which must be in `square`.
    HWY_INLINE void start(const qr_plan& plan, vec noise_variance)
    {
        const int tx = Size::tx(plan);
        vec sum = Zero(d);
        for (int j = 0; j < tx; ++j)
            sum = Add(sum, square[j]);
        unit = Max(Mul(sum, Set(d, 1 / static_cast<float>(tx))), Set(d, least_unit));
        noise = Clamp(noise_variance, share(1e-12F), share(1e12F));
        ridge = plan.ridge == ridge_kind::none    ? Zero(d)
                : plan.ridge == ridge_kind::least ? share(least_ridge)
                                                  : Max(noise, share(least_ridge));
        for (int j = 0; j < tx; ++j) {
            square[j] = Add(square[j], ridge);
            antenna[j] = BitCast(d, Set(du, j));
        }
    }

    HWY_INLINE vec share(float part) const { return Mul(unit, Set(d, part)); }

    /*!
     * If the plan sorts, makes the weakest of the columns from k on the k-th. It must win
     * by more than rounding error, or the scale of the input would decide between equal
     * columns. swap_more(j, lanes) moves what else belongs to columns k and j.
     */
    template <class SwapMore>
    HWY_INLINE void bring_weakest_to(const qr_plan& plan, int k, SwapMore swap_more)
    {
        const int tx = Size::tx(plan);
        hn::Mask<tag> chosen[most_tx];
        const vec margin = share(plan.sorted ? 1e-5F : INFINITY);
        vec least = square[k];
        for (int j = k + 1; j < tx; ++j) {
            chosen[j] = Lt(Add(square[j], margin), least);
            least = IfThenElse(chosen[j], square[j], least);
            for (int beaten = k + 1; beaten < j; ++beaten)
                chosen[beaten] = AndNot(chosen[j], chosen[beaten]);
        }
        Size::each(k + 1, tx, [&](int j) HWY_ATTR {
            square[j] = IfThenElse(chosen[j], square[k], square[j]);
            swap_where(chosen[j], antenna[k], antenna[j]);
            for (int i = 0; i < k; ++i)
                swap_where(chosen[j], u[k][i], u[j][i]);
            swap_more(j, chosen[j]);
        });
        square[k] = least;
    }

    static constexpr float least_unit = 1e-10F;
    static constexpr float least_ridge = 1e-10F;
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
