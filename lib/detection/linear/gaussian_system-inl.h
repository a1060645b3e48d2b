// SPDX-License-Identifier: GPL-3.0-or-later
// MMSE filtering with a prior on each stream. Included once for each instruction set.
#if defined(ULBC_DETECTION_GAUSSIAN_SYSTEM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_GAUSSIAN_SYSTEM_INL_H
#undef ULBC_DETECTION_GAUSSIAN_SYSTEM_INL_H
#else
#define ULBC_DETECTION_GAUSSIAN_SYSTEM_INL_H
#endif

#include "detection/linear/soft_symbols-inl.h"
#include "detection/qr/columns-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! The noise variance over that of a stream's prior. A stream that is surer than the
//! limit is as good as known, and 1 - ridge g, below, would be lost in rounding.
HWY_INLINE vec ridge_of(const belief& prior, vec column_energy, vec noise)
{
    return Min(Div(noise, Max(prior.variance, Set(d, 1e-20F))),
               MulAdd(column_energy, Set(d, 1e3F), noise));
}

/*!
 * r = H x + v as H'H and H'r, one vector in each lane. Given a Gaussian prior on every
 * stream, it finds what the vector says of each stream beyond that stream's own prior:
 * the unbiased MMSE estimate after soft cancellation of the others, and its variance.
 */
template <class Size>
class gaussian_system
{
public:
    static constexpr int most_tx = Size::most_tx;

    //! The noise variance gets a floor 55 dB under the signal, where H'H in single
    //! precision ends. refilter() goes below it.
    HWY_INLINE void
    load(const qr_plan& plan, const detector_input& input, std::size_t first, int count)
    {
        input_columns<Size> in;
        in.load(plan, input, first, count);
        erased = in.normalise(plan);
        const int tx = Size::tx(plan);
        const int rx = Size::rx(plan);
        const vec per_spacing = Set(d, 1 / plan.spacing);
        vec strongest = Set(d, 1e-3F);
        Size::each(0, tx, [&](int k) HWY_ATTR {
            d_energy[k] = fused::energy(in.column[k], rx);
            strongest = Max(strongest, d_energy[k]);
            Size::each(k + 1, tx, [&](int j) HWY_ATTR {
                d_gram[j][k] = fused::inner_product(in.column[k], in.column[j], rx);
            });
            d_matched[k] = scaled(fused::inner_product(in.column[k], in.column[tx], rx),
                                  per_spacing);
        });
        const auto at_least = [&](float share) HWY_ATTR {
            return Mul(Clamp(in.noise, Mul(strongest, Set(d, share)),
                             Mul(strongest, Set(d, 1e12F))),
                       Mul(per_spacing, per_spacing));
        };
        noise = at_least(3e-6F);
        d_true_noise = at_least(1e-10F);
    }

    HWY_INLINE void filter(const qr_plan& plan, const belief* prior, belief* out) const
    {
        factorisation f;
        decompose(plan, prior, f);
        solve(plan, f, noise, prior, out);
    }

    //! The lanes whose noise is under the floor.
    HWY_INLINE hn::Mask<tag> quiet() const
    {
        return AndNot(erased, Lt(d_true_noise, noise));
    }

    //! After filter(), does those lanes again by Gram-Schmidt on what load() was given.
    HWY_FLATTEN HWY_NOINLINE void refilter(const qr_plan& plan,
                                           const detector_input& input,
                                           std::size_t first,
                                           int count,
                                           const belief* prior,
                                           belief* out) const
    {
        input_columns<Size, most_tx> in;
        in.load(plan, input, first, count);
        in.normalise(plan);
        factorisation f;
        orthogonalise(plan, in, prior, f);
        belief careful[most_tx];
        solve(plan, f, d_true_noise, prior, careful);
        for (int k = 0; k < Size::tx(plan); ++k) {
            swap_where(quiet(), out[k].mean, careful[k].mean);
            swap_where(quiet(), out[k].variance, careful[k].variance);
        }
    }

    //! det(I + H'H variance / noise), as a factor for each stream.
    HWY_INLINE void
    determinant(const qr_plan& plan, const belief* prior, vec* factors) const
    {
        factorisation f;
        decompose(plan, prior, f);
        for (int k = 0; k < Size::tx(plan); ++k)
            factors[k] = Div(Set(d, 1), Mul(f.inverse[k], f.ridge[k]));
    }

    hn::Mask<tag> erased;
    vec noise;

private:
    using fused = complex_arithmetic<true>;

    //! A = U' D U, with ones on U's diagonal. Column tx of `u` solves U' D u = H'(r - H
    //! mean).
    struct factorisation {
        complex_vec u[most_tx + 1][most_tx];
        vec inverse[most_tx]; //!< of D
        vec ridge[most_tx];
    };

    /*!
     * With A = H'H + diag(ridge) and ridge = noise / prior variance, let g be the
     * diagonal of A's inverse. The estimate of what the prior means leave over is biased
     * by the factor 1 - ridge g, and without that its variance is noise g / (1 - ridge
     * g).
     */
    HWY_INLINE static void solve(const qr_plan& plan,
                                 const factorisation& f,
                                 vec noise,
                                 const belief* prior,
                                 belief* out)
    {
        const int tx = Size::tx(plan);
        Size::each(0, tx, [&](int k) HWY_ATTR {
            complex_vec x = f.u[tx][k];
            complex_vec row[most_tx]; // of minus the inverse of U
            vec g = f.inverse[k];
            Size::each(k + 1, tx, [&](int j) HWY_ATTR {
                row[j] = f.u[j][k];
                for (int i = k + 1; i < j; ++i)
                    row[j] = fused::less_product(row[j], row[i], f.u[j][i]);
                g = MulAdd(fused::norm(row[j]), f.inverse[j], g);
                x = fused::less_product(x, row[j], f.u[tx][j]);
            });
            const vec unbias =
                Div(Set(d, 1), Max(NegMulAdd(f.ridge[k], g, Set(d, 1)), Set(d, 1e-6F)));
            out[k].set({MulAdd(x.real, unbias, prior[k].mean.real),
                        MulAdd(x.imag, unbias, prior[k].mean.imag)},
                       Mul(Mul(noise, g), unbias));
        });
    }

    //! The same factors as decompose() gives, from H with the ridges' rows below it.
    HWY_INLINE void orthogonalise(const qr_plan& plan,
                                  input_columns<Size, most_tx>& in,
                                  const belief* prior,
                                  factorisation& f) const
    {
        const int tx = Size::tx(plan);
        auto& columns = in.column;
        for (int i = 0; i < Size::rx(plan); ++i) {
            complex_vec& left = columns[tx][i];
            left = scaled(left, Set(d, 1 / plan.spacing));
            for (int k = 0; k < tx; ++k)
                left = fused::less_product(left, columns[k][i], prior[k].mean);
        }
        for (int k = 0; k < tx; ++k) {
            const int rows = Size::rx(plan) + k;
            f.ridge[k] = ridge_of(prior[k], d_energy[k], d_true_noise);
            f.inverse[k] =
                Div(Set(d, 1), Add(fused::energy(columns[k], rows), f.ridge[k]));
            for (int j = k + 1; j <= tx; ++j) {
                const complex_vec share = f.u[j][k] = scaled(
                    fused::inner_product(columns[k], columns[j], rows), f.inverse[k]);
                for (int i = 0; i < rows; ++i)
                    columns[j][i] =
                        fused::less_product(columns[j][i], share, columns[k][i]);
                columns[j][rows] = scaled(share, Neg(Sqrt(f.ridge[k])));
            }
        }
    }

    HWY_INLINE void
    decompose(const qr_plan& plan, const belief* prior, factorisation& f) const
    {
        const int tx = Size::tx(plan);
        vec square[most_tx];
        Size::each(0, tx, [&](int k) HWY_ATTR {
            f.ridge[k] = ridge_of(prior[k], d_energy[k], noise);
            square[k] = Add(d_energy[k], f.ridge[k]);
            complex_vec left{
                NegMulAdd(d_energy[k], prior[k].mean.real, d_matched[k].real),
                NegMulAdd(d_energy[k], prior[k].mean.imag, d_matched[k].imag)};
            Size::each(0, tx, [&](int j) HWY_ATTR {
                if (j < k)
                    left =
                        fused::less_conjugate_product(left, d_gram[k][j], prior[j].mean);
                if (j > k) {
                    left = fused::less_product(left, d_gram[j][k], prior[j].mean);
                    f.u[j][k] = d_gram[j][k];
                }
            });
            f.u[tx][k] = left;
        });
        Size::each(0, tx, [&](int k) HWY_ATTR {
            const vec inverse = f.inverse[k] = Div(Set(d, 1), Max(square[k], f.ridge[k]));
            Size::each(0, tx - k, [&](int step) HWY_ATTR {
                const int j = tx - step; // the last first: it needs the others' products
                const complex_vec product = f.u[j][k];
                const complex_vec share = f.u[j][k] = scaled(product, inverse);
                if (j < tx)
                    square[j] = NegMulAdd(fused::norm(product), inverse, square[j]);
                for (int i = k + 1; i < j; ++i)
                    f.u[j][i] =
                        fused::less_conjugate_product(f.u[j][i], f.u[i][k], share);
            });
        });
    }

    vec d_true_noise;
    vec d_energy[most_tx];
    complex_vec d_gram[most_tx][most_tx]; // by column and row, above the diagonal
    complex_vec d_matched[most_tx];
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
