// SPDX-License-Identifier: GPL-3.0-or-later
// One of the trees of `lord`. Included once for each instruction set.
#if defined(ULBC_DETECTION_ROOTED_TREE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_ROOTED_TREE_INL_H
#undef ULBC_DETECTION_ROOTED_TREE_INL_H
#else
#define ULBC_DETECTION_ROOTED_TREE_INL_H
#endif

#include "common/unroll.h"
#include "detection/lord/layered_search-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! A number of streams that is fixed at compile time, unless Tx is 0.
template <int Tx>
struct stream_count {
    static constexpr int most = Tx ? Tx : max_tx;

    int operator()() const { return Tx ? Tx : given; }

    //! Unlike antenna_counts', a loop of unknown length stays one: these nest too deeply
    //! for the compiler's time.
    template <class Body>
    HWY_INLINE static void each(int from, int end, Body body)
    {
        if constexpr (Tx > 0) {
            FOR_EACH (i, Tx)
                if (i >= from && i < end)
                    body(i);
        } else {
            HWY_UNROLL(1)
            for (int i = from; i < end; ++i)
                body(i);
        }
    }

    int given;
};

/*!
 * The triangular system of one root, which is its last layer. The other streams are
 * sorted in each lane, with the weakest first and so furthest from the root.
 *
 * With a ridge on the diagonal of H'H, and e = target - sum of cross * x over the later
 * layers, a layer's part of the distance is
 *
 *     strength |e - x|^2 - refund |e|^2.
 *
 * So e is the unbiased MMSE estimate of x, and the ridge leaves no trace in the sum.
 */
template <int Tx>
class rooted_tree
{
    using streams = stream_count<Tx>;

public:
    HWY_FLATTEN HWY_NOINLINE void
    factorise(streams tx, const normal_equations& system, vec ridge, int root)
    {
        tx.each(0, tx(), [&](int k) HWY_ATTR {
            const int own = stream_at(tx, root, k);
            strength[k] = system.energy[own];
            target[k] = system.matched[own];
            tx.each(k + 1, tx(), [&](int j) HWY_ATTR {
                cross[k][j] = system.gram[own][stream_at(tx, root, j)];
            });
        });
        tx.each(0, tx(), [&](int k) HWY_ATTR {
            tx.each(k + 1, tx() - 1, [&](int j) HWY_ATTR { order(tx, k, j); });
            eliminate(tx, k, ridge);
        });
    }

    //! Before sorting.
    static int stream_at(streams tx, int root, int layer)
    {
        const int stream = root + 1 + layer;
        return stream < tx() ? stream : stream - tx();
    }

    //! Sorts the layers' rows of vectors as the streams were sorted, or back.
    template <bool Back, int Layers, int Count>
    HWY_INLINE void sort(streams tx, vec (&rows)[Layers][Count]) const
    {
        const int last = tx() - 2;
        tx.each(0, last, [&](int step) HWY_ATTR {
            const int k = Back ? last - 1 - step : step;
            tx.each(k + 1, last + 1, [&](int next) HWY_ATTR {
                const int j = Back ? last + k + 1 - next : next;
                for (int i = 0; i < Count; ++i)
                    swap_where(d_swapped[k][j], rows[k][i], rows[j][i]);
            });
        });
    }

    complex_vec cross[streams::most][streams::most];
    complex_vec target[streams::most];
    vec strength[streams::most];
    vec refund[streams::most];

private:
    using fused = complex_arithmetic<true>;

    //! Only the products above the diagonal are kept, so those that cross it are
    //! conjugated.
    HWY_INLINE void order(streams tx, int k, int j)
    {
        const auto chosen = d_swapped[k][j] = Lt(strength[j], strength[k]);
        const vec sign = IfThenElseZero(chosen, Set(d, -0.0F));
        const auto conjugate = [sign](complex_vec& z)
                                   HWY_ATTR { z.imag = Xor(z.imag, sign); };
        swap_where(chosen, strength[k], strength[j]);
        swap_where(chosen, target[k], target[j]);
        conjugate(cross[k][j]);
        tx.each(0, k,
                [&](int i) HWY_ATTR { swap_where(chosen, cross[i][k], cross[i][j]); });
        tx.each(k + 1, j, [&](int i) HWY_ATTR {
            swap_where(chosen, cross[k][i], cross[i][j]);
            conjugate(cross[k][i]);
            conjugate(cross[i][j]);
        });
        tx.each(j + 1, tx(),
                [&](int i) HWY_ATTR { swap_where(chosen, cross[k][i], cross[j][i]); });
    }

    HWY_INLINE void eliminate(streams tx, int k, vec ridge)
    {
        const vec own = strength[k] = Max(strength[k], Set(d, 1e-14F));
        const vec inverse = Div(Set(d, 1), Add(own, ridge));
        const vec unbias = Div(Set(d, 1), own);
        refund[k] = Mul(Mul(ridge, inverse), own);
        tx.each(k + 1, tx(), [&](int j) HWY_ATTR {
            const complex_vec product = cross[k][j];
            const complex_vec share = scaled(product, inverse);
            strength[j] = NegMulAdd(share.imag, product.imag,
                                    NegMulAdd(share.real, product.real, strength[j]));
            target[j] = fused::less_conjugate_product(target[j], share, target[k]);
            tx.each(j + 1, tx(), [&](int i) HWY_ATTR {
                cross[j][i] =
                    fused::less_conjugate_product(cross[j][i], share, cross[k][i]);
            });
            cross[k][j] = scaled(product, unbias);
        });
        target[k] = scaled(target[k], unbias);
    }

    hn::Mask<tag> d_swapped[streams::most][streams::most];
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
