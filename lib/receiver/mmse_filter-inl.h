// SPDX-License-Identifier: GPL-3.0-or-later
// An MMSE filter that serves several vectors. Included once for each instruction set.
#if defined(ULBC_RECEIVER_MMSE_FILTER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_RECEIVER_MMSE_FILTER_INL_H
#undef ULBC_RECEIVER_MMSE_FILTER_INL_H
#else
#define ULBC_RECEIVER_MMSE_FILTER_INL_H
#endif

#include "detection/linear/gaussian_system-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

/*!
 * The unbiased MMSE equalizer of one matrix in each lane, apart from any received vector.
 *
 * Each stream's ridge is the noise variance over that of its symbol. H'H + diag(ridge) =
 * U' D U, with ones on U's diagonal. Let g be the diagonal of its inverse. The estimate
 * is biased by the factor 1 - ridge g, and without that its variance is noise g / (1 -
 * ridge g). No step squares H'H, so H may have any size from 1e-15 to 1e15.
 */
template <class Size>
class mmse_filter
{
public:
    //! `h` is stored by column. The noise variance counts as no less than 60 dB
    //! under the signal, where single precision ends.
    template <class Matrix>
    HWY_INLINE void start(const qr_plan& plan, const Matrix& h, float noise)
    {
        const int tx = Size::tx(plan);
        vec sum = Set(d, 1e-31F);
        Size::each(0, tx, [&](int k) HWY_ATTR {
            d_pivot[k] = fused::energy(h[k], Size::rx(plan));
            sum = Add(sum, d_pivot[k]);
            Size::each(k + 1, tx, [&](int j) HWY_ATTR {
                d_u[k][j] = fused::inner_product(h[k], h[j], Size::rx(plan));
            });
        });
        const vec ridge =
            Max(Set(d, noise), Mul(sum, Set(d, 1e-6F / static_cast<float>(tx))));
        Size::each(0, tx, [&](int k) HWY_ATTR { d_ridge[k] = ridge; });
    }

    /*!
     * Starts with the matrix of a filter that has just started, which may be this one,
     * and with a prior on each stream. Takes the priors' means out of H'r, so apply()
     * gives what they leave over.
     */
    HWY_INLINE void cancel(const qr_plan& plan,
                           const mmse_filter& plain,
                           const belief* prior,
                           complex_vec* z)
    {
        const int tx = Size::tx(plan);
        const vec noise =
            Mul(plain.d_ridge[0], Set(d, 1 / (plan.spacing * plan.spacing)));
        complex_vec mean[Size::most_tx];
        Size::each(0, tx, [&](int k) HWY_ATTR {
            const vec energy = d_pivot[k] = plain.d_pivot[k];
            d_ridge[k] = ridge_of(prior[k], energy, noise);
            mean[k] = scaled(prior[k].mean, Set(d, plan.spacing));
            z[k] = {NegMulAdd(energy, mean[k].real, z[k].real),
                    NegMulAdd(energy, mean[k].imag, z[k].imag)};
            Size::each(0, k, [&](int i) HWY_ATTR {
                const complex_vec product = d_u[i][k] = plain.d_u[i][k];
                z[i] = fused::less_product(z[i], product, mean[k]);
                z[k] = fused::less_conjugate_product(z[k], product, mean[i]);
            });
        });
    }

    //! For each stream in turn, after start() or cancel().
    HWY_INLINE void eliminate(const qr_plan& plan, int k)
    {
        const int tx = Size::tx(plan);
        const vec inverse = d_pivot[k] =
            Div(Set(d, 1), Add(Max(d_pivot[k], Zero(d)), d_ridge[k]));
        Size::each(k + 1, tx, [&](int j) HWY_ATTR {
            const complex_vec product = d_u[k][j];
            const complex_vec share = scaled(product, inverse);
            d_pivot[j] = NegMulAdd(share.imag, product.imag,
                                   NegMulAdd(share.real, product.real, d_pivot[j]));
            Size::each(j + 1, tx, [&](int i) HWY_ATTR {
                d_u[j][i] = fused::less_conjugate_product(d_u[j][i], share, d_u[k][i]);
            });
            d_u[k][j] = share;
        });
    }

    //! After eliminate(): replaces U with minus its inverse.
    HWY_INLINE void invert(const qr_plan& plan)
    {
        const int tx = Size::tx(plan);
        Size::each(0, tx, [&](int k) HWY_ATTR {
            vec g = d_pivot[k];
            Size::each(k + 1, tx, [&](int j) HWY_ATTR {
                Size::each(k + 1, j, [&](int i) HWY_ATTR {
                    d_u[k][j] = fused::less_product(d_u[k][j], d_u[k][i], d_u[i][j]);
                });
                g = MulAdd(fused::norm(d_u[k][j]), d_pivot[j], g);
            });
            const vec gain = Mul(Max(NegMulAdd(d_ridge[k], g, Set(d, 1)), Set(d, 1e-6F)),
                                 Set(d, plan.spacing));
            d_unbias[k] = Div(Set(d, 1), gain);
            d_strength[k] = Div(Mul(gain, Set(d, plan.spacing)), g);
        });
    }

    //! Turns H'r into the estimates, in units of the amplitudes' spacing.
    HWY_INLINE void apply(const qr_plan& plan, complex_vec* z) const
    {
        const int tx = Size::tx(plan);
        complex_vec y[Size::most_tx];
        Size::each(0, tx, [&](int k) HWY_ATTR {
            complex_vec sum = z[k];
            Size::each(0, k, [&](int i) HWY_ATTR {
                sum = fused::less_conjugate_product(sum, d_u[i][k], z[i]);
            });
            y[k] = scaled(sum, d_pivot[k]);
        });
        Size::each(0, tx, [&](int k) HWY_ATTR {
            complex_vec sum = y[k];
            Size::each(k + 1, tx, [&](int j) HWY_ATTR {
                sum = fused::less_product(sum, d_u[k][j], y[j]);
            });
            z[k] = scaled(sum, d_unbias[k]);
        });
    }

    //! The inverse of each estimate's variance in the same units, times `gain`.
    HWY_INLINE void
    precision(const qr_plan& plan, float noise, float gain, vec* out) const
    {
        const vec inverse = Set(d, 1 / std::max(noise, 1e-37F));
        for (int k = 0; k < Size::tx(plan); ++k)
            out[k] = Mul(Min(Mul(d_strength[k], inverse), Set(d, 1e12F)), Set(d, gain));
    }

private:
    using fused = complex_arithmetic<true>;

    complex_vec d_u[Size::most_tx]
                   [Size::most_tx]; // by row and column, above the diagonal
    vec d_pivot[Size::most_tx];     // D less the ridge, and then 1 / D
    vec d_unbias[Size::most_tx];
    vec d_strength[Size::most_tx]; // the precision at a noise variance of 1
    vec d_ridge[Size::most_tx];
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
