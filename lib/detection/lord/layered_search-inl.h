// SPDX-License-Identifier: GPL-3.0-or-later
// The search of `lord`. Included once for each instruction set.
#if defined(ULBC_DETECTION_LAYERED_SEARCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_LAYERED_SEARCH_INL_H
#undef ULBC_DETECTION_LAYERED_SEARCH_INL_H
#else
#define ULBC_DETECTION_LAYERED_SEARCH_INL_H
#endif

#include "detection/lord/lord_plan.h"
#include "detection/qr/columns-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! r = H x + v, one vector in each lane, as the products of the columns of [H r].
struct normal_equations {
    //! `h` is stored by column.
    template <class Size, class Matrix>
    HWY_INLINE void set_channel(const qr_plan& plan, const Matrix& h)
    {
        Size::each(0, Size::tx(plan), [&](int k) HWY_ATTR {
            energy[k] = complex_arithmetic<true>::energy(h[k], Size::rx(plan));
            Size::each(k + 1, Size::tx(plan), [&](int j) HWY_ATTR {
                gram[k][j] =
                    complex_arithmetic<true>::inner_product(h[k], h[j], Size::rx(plan));
            });
        });
    }

    vec energy[max_tx];
    complex_vec gram[max_tx][max_tx]; //!< by row and column, above the diagonal
    complex_vec matched[max_tx];      //!< H'r
    vec noise;
};

/*!
 * Writes each bit's a posteriori LLR, with no clip. Their signs are the bits of the
 * nearest point that was found, even where an LLR is zero. Input that is not finite gives
 * any.
 *
 * \param priors finite, or null
 */
void search_layers(const lord_plan& plan,
                   const normal_equations& system,
                   const vec* priors,
                   vec* llr);

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
