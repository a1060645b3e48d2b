// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * The layered orthogonal lattice detector (LORD).
 *
 * Each stream in turn is the root of a tree. From each of the root's symbols, the other
 * streams follow by successive cancellation, to a leaf with its true distance. The steps
 * are the same for every vector, so each lane holds another. Amplitudes are in units of
 * their spacing.
 *
 * Every leaf counts for its root's bits. For the other bits, a tree offers four leaves:
 * the best from each coset of roots, in which neighbours are two spacings apart. So the
 * four roots around an estimate never compete.
 */
#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/lord/layered_search.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/linear/soft_symbols-inl.h"
#include "detection/lord/leaf_scores-inl.h"
#include "detection/lord/rooted_tree-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Makes the strongest column's energy one, and fills in the products below the diagonal.
template <int Tx>
HWY_NOINLINE void normalise(stream_count<Tx> tx,
                            float spacing,
                            const normal_equations& given,
                            normal_equations& out)
{
    vec strongest = Set(d, 1e-32F);
    tx.each(0, tx(),
            [&](int k) HWY_ATTR { strongest = Max(strongest, given.energy[k]); });
    const vec scale = Div(Set(d, 1), strongest);
    const vec per_spacing = Mul(scale, Set(d, 1 / spacing));
    out.noise = Clamp(Mul(Mul(given.noise, per_spacing), Set(d, 1 / spacing)),
                      Set(d, 1e-20F), Set(d, 1e12F));
    tx.each(0, tx(), [&](int k) HWY_ATTR {
        out.energy[k] = Mul(given.energy[k], scale);
        out.matched[k] = scaled(given.matched[k], per_spacing);
        tx.each(k + 1, tx(), [&](int j) HWY_ATTR {
            const complex_vec z = out.gram[k][j] = scaled(given.gram[k][j], scale);
            out.gram[j][k] = {z.real, Neg(z.imag)};
        });
    });
}

//! If Tx fixes the streams, every symbol is a root.
template <int Tx, int AxisBits, bool WithPriors>
class layered_search
{
public:
    HWY_INLINE explicit layered_search(const lord_plan& plan)
        : d_plan(plan), tx{plan.tx}, d_scoring(tx() * even(rows()) * even(columns()))
    {
    }

    HWY_INLINE void run(const normal_equations& given, const vec* priors, vec* llr)
    {
        normal_equations system;
        normalise(tx, d_plan.spacing, given, system);
        // Single precision ends 57 dB under the strongest stream.
        d_ridge = Max(Mul(system.noise, Set(d, d_plan.spacing * d_plan.spacing)),
                      Set(d, 2e-6F));
        each_axis([&](int axis, int bit) HWY_ATTR {
            d_hypotheses[axis].clear(d_scoring);
            if constexpr (WithPriors) {
                vec* costs = d_stream_costs[axis / 2] + axis % 2 * size;
                log_priors(priors + bit, AxisBits, costs);
                for (int index = 0; index < size; ++index)
                    costs[index] = Mul(costs[index], Neg(system.noise));
            }
        });
        for (int root = 0; root < tx(); ++root) {
            d_tree.factorise(tx, system, d_ridge, root);
            search_from(root);
        }
        const vec precision = Div(Set(d, 1), system.noise);
        each_axis([&](int axis, int bit) HWY_ATTR {
            d_hypotheses[axis].write(d_scoring, precision, llr + bit);
        });
    }

private:
    using fused = complex_arithmetic<true>;
    static constexpr int most_tx = stream_count<Tx>::most;
    static constexpr int size = 1 << AxisBits;
    static constexpr float centre = 0.5F * (size - 1);
    static constexpr int cosets = 4;
    //! Roots descend in squares of four. With all 16 as roots, a square is a whole coset.
    static constexpr int apart = Tx ? 2 : 1;

    static int even(int count) { return count + count % 2; }
    int rows() const { return Tx ? size : d_plan.rows; }
    int columns() const { return Tx ? size : d_plan.columns; }

    //! Gives each axis's number, and that of its first bit.
    template <class Body>
    HWY_INLINE void each_axis(Body body) const
    {
        for (int axis = 0; axis < 2 * tx(); ++axis)
            body(axis, axis / 2 * 2 * AxisBits + axis % 2);
    }

    HWY_INLINE void search_from(int root)
    {
        if constexpr (WithPriors) {
            tx.each(0, tx(), [&](int k) HWY_ATTR {
                for (int i = 0; i < 2 * size; ++i)
                    d_layer_costs[k][i] =
                        d_stream_costs[d_tree.stream_at(tx, root, k)][i];
            });
            d_tree.template sort<false>(tx, d_layer_costs);
        }
        // The refunds can take no more than this off a metric, which must be positive.
        list_roots(0, rows(),
                   Mul(d_ridge, Set(d, 3 * centre * centre * static_cast<float>(tx()))));
        list_roots(1, columns(), Zero(d));
        FOR_EACH (coset, cosets)
            d_best_scores[coset] = Zero(d);
        int number = root * even(rows()) * even(columns());
        for (int row = 0; row < rows() / apart; row += 2 / apart)
            for (int column = 0; column < columns() / apart;
                 column += 2 / apart, number += 4)
                descend(row, column, number);

        FOR_EACH (part, 2) {
            const root_axis& roots = d_roots[part];
            d_hypotheses[2 * root + part].take(
                part ? columns() : rows(), roots.scores,
                [&](int i) HWY_ATTR { return roots.amplitudes[i]; });
        }
        d_tree.template sort<true>(tx, d_best_estimates);
        tx.each(0, tx() - 1, [&](int k) HWY_ATTR {
            FOR_EACH (part, 2)
                d_hypotheses[2 * d_tree.stream_at(tx, root, k) + part].take(
                    cosets, d_best_scores, [&](int coset) HWY_ATTR {
                        return d_best_estimates[k][2 * coset + part];
                    });
        });
    }

    //! The `count` amplitudes of an axis that are nearest to the root's MMSE estimate. An
    //! odd number is made even with one that cannot win.
    HWY_INLINE void list_roots(int part, int count, vec offset)
    {
        const int k = tx() - 1;
        const vec strength = d_tree.strength[k];
        const vec estimate = part ? d_tree.target[k].imag : d_tree.target[k].real;
        const auto spare = static_cast<float>(size - count);
        vec first = Zero(d);
        if (count < size) {
            const vec shrunk = Mul(estimate, Div(strength, Add(strength, d_ridge)));
            first = Clamp(Round(Add(shrunk, Set(d, spare / 2))), Zero(d), Set(d, spare));
        }
        offset = NegMulAdd(Mul(d_tree.refund[k], estimate), estimate, offset);
        root_axis& roots = d_roots[part];
        for (int i = 0; i < even(count); ++i) {
            const vec amplitude = Add(first, Set(d, static_cast<float>(i) - centre));
            const vec error = Sub(estimate, amplitude);
            vec cost =
                i < count ? MulAdd(Mul(strength, error), error, offset) : Set(d, 5e37F);
            if (WithPriors && i < count) {
                const vec* costs = d_layer_costs[k] + part * size + i;
                vec prior = costs[0];
                for (int shift = 1; shift <= size - count; ++shift)
                    prior = IfThenElse(Eq(first, Set(d, static_cast<float>(shift))),
                                       costs[shift], prior);
                cost = Add(cost, prior);
            }
            roots.amplitudes[i] = amplitude;
            roots.costs[i] = cost;
            roots.scores[i] = Zero(d);
        }
    }

    //! A square of roots goes layer by layer, as each is a long chain of few operations.
    HWY_FLATTEN HWY_NOINLINE void descend(int row, int column, int number)
    {
        const int last = tx() - 1;
        root_axis& real = d_roots[0];
        root_axis& imag = d_roots[1];
        const auto row_of = [row](int i) { return row + i / 2 * apart; };
        const auto column_of = [column](int i) { return column + i % 2 * apart; };
        vec metrics[4];
        complex_vec decided[most_tx - 1][4];
        FOR_EACH (i, 4)
            metrics[i] = Add(real.costs[row_of(i)], imag.costs[column_of(i)]);
        tx.each(0, last, [&](int step) HWY_ATTR {
            const int k = last - 1 - step;
            complex_vec* x = decided[k];
            FOR_EACH (i, 4)
                x[i] = fused::less_product(
                    d_tree.target[k], d_tree.cross[k][last],
                    {real.amplitudes[row_of(i)], imag.amplitudes[column_of(i)]});
            tx.each(k + 1, last, [&](int j) HWY_ATTR {
                FOR_EACH (i, 4)
                    x[i] = fused::less_product(x[i], d_tree.cross[k][j], decided[j][i]);
            });
            FOR_EACH (i, 4)
                decide(k, x[i], metrics[i]);
        });
        vec scores[4];
        FOR_EACH (i, 4)
            scores[i] = d_scoring.score(metrics[i], Or(Set(du, number), Set(du, i)));
        FOR_EACH (i, 2) {
            vec& of_row = real.scores[row_of(2 * i)];
            vec& of_column = imag.scores[column_of(i)];
            of_row = Max(of_row, Max(scores[2 * i], scores[2 * i + 1]));
            of_column = Max(of_column, Max(scores[i], scores[i + 2]));
        }
        if constexpr (apart == 2)
            keep_best_of(2 * row + column, scores, decided);
        else
            FOR_EACH (i, 4)
                offer(i, scores, decided);
    }

    HWY_INLINE void
    keep_best_of(int coset, const vec* scores, const complex_vec (*decided)[4])
    {
        hn::Mask<tag> wins[4];
        vec best = scores[0];
        FOR_EACH (i, 3) {
            wins[i + 1] = Gt(scores[i + 1], best);
            best = Max(scores[i + 1], best);
        }
        d_best_scores[coset] = best;
        tx.each(0, tx() - 1, [&](int k) HWY_ATTR {
            complex_vec x = decided[k][0];
            FOR_EACH (i, 3)
                x = {IfThenElse(wins[i + 1], decided[k][i + 1].real, x.real),
                     IfThenElse(wins[i + 1], decided[k][i + 1].imag, x.imag)};
            d_best_estimates[k][2 * coset] = x.real;
            d_best_estimates[k][2 * coset + 1] = x.imag;
        });
    }

    HWY_INLINE void offer(int coset, const vec* scores, const complex_vec (*decided)[4])
    {
        const auto wins = Gt(scores[coset], d_best_scores[coset]);
        d_best_scores[coset] = Max(scores[coset], d_best_scores[coset]);
        tx.each(0, tx() - 1, [&](int k) HWY_ATTR {
            vec* best = d_best_estimates[k] + 2 * coset;
            best[0] = IfThenElse(wins, decided[k][coset].real, best[0]);
            best[1] = IfThenElse(wins, decided[k][coset].imag, best[1]);
        });
    }

    //! Replaces an estimate with its symbol. Nothing follows layer 0, which may keep its
    //! estimate.
    HWY_INLINE void decide(int k, complex_vec& x, vec& metric) const
    {
        const vec strength = d_tree.strength[k];
        metric = NegMulAdd(d_tree.refund[k], fused::norm(x), metric);
        if constexpr (WithPriors) {
            metric = Add(metric,
                         Add(take_likeliest(x.real, strength, d_layer_costs[k]),
                             take_likeliest(x.imag, strength, d_layer_costs[k] + size)));
        } else if (Tx > 0 && k == 0) {
            metric = MulAdd(strength, fused::norm({miss(x.real), miss(x.imag)}), metric);
        } else {
            const complex_vec symbol{nearest(x.real), nearest(x.imag)};
            metric =
                MulAdd(strength,
                       fused::norm({Sub(x.real, symbol.real), Sub(x.imag, symbol.imag)}),
                       metric);
            x = symbol;
        }
    }

    //! The distance to the nearest amplitude, but for its sign.
    HWY_INLINE static vec miss(vec estimate)
    {
        FOR_EACH (bit, AxisBits)
            estimate = Sub(Abs(estimate), Set(d, (size >> bit) / 4.0F));
        return estimate;
    }

    HWY_INLINE static vec nearest(vec estimate)
    {
        if constexpr (AxisBits == 2)
            return CopySignToAbs(
                IfThenElse(Gt(Abs(estimate), Set(d, 1)), Set(d, 1.5F), Set(d, 0.5F)),
                estimate);
        return Add(Floor(Clamp(estimate, Set(d, -centre), Set(d, centre))), Set(d, 0.5F));
    }

    //! Replaces an estimate with the amplitude of the least cost, and returns that cost.
    HWY_INLINE static vec take_likeliest(vec& x, vec strength, const vec* prior_costs)
    {
        const vec estimate = x;
        const auto cost_of = [&](int index, vec amplitude) HWY_ATTR {
            const vec error = Sub(estimate, amplitude);
            return MulAdd(Mul(error, strength), error, prior_costs[index]);
        };
        vec amplitude = x = Set(d, -centre);
        vec least = cost_of(0, amplitude);
        HWY_UNROLL(3)
        for (int index = 1; index < size; ++index) {
            amplitude = Add(amplitude, Set(d, 1));
            const vec cost = cost_of(index, amplitude);
            x = IfThenElse(Lt(cost, least), amplitude, x);
            least = Min(cost, least);
        }
        return least;
    }

    struct root_axis {
        vec amplitudes[size], costs[size];
        vec scores[size]; //!< of the best leaf with each amplitude
    };

    vec d_ridge;
    axis_hypotheses<AxisBits> d_hypotheses[2 * most_tx];
    vec d_stream_costs[WithPriors ? most_tx : 1][2 * size]; // of both axes' amplitudes

    // Of the tree in hand.
    rooted_tree<Tx> d_tree;
    vec d_layer_costs[WithPriors ? most_tx : 1][2 * size];
    root_axis d_roots[2];
    vec d_best_scores[cosets];
    vec d_best_estimates[most_tx - 1][2 * cosets];

    const lord_plan& d_plan;
    const stream_count<Tx> tx;
    const scoring d_scoring;
};

template <int Tx, int AxisBits, bool WithPriors>
HWY_FLATTEN HWY_NOINLINE void search_sized(const lord_plan& plan,
                                           const normal_equations& system,
                                           const vec* priors,
                                           vec* llr)
{
    layered_search<Tx, AxisBits, WithPriors>(plan).run(system, priors, llr);
}

template <int Tx, int AxisBits>
constexpr std::array with_and_without_priors{search_sized<Tx, AxisBits, false>,
                                             search_sized<Tx, AxisBits, true>};

void search_layers(const lord_plan& plan,
                   const normal_equations& system,
                   const vec* priors,
                   vec* llr)
{
    constexpr std::array by_axis_bits{
        with_and_without_priors<0, 1>, with_and_without_priors<0, 2>,
        with_and_without_priors<0, 3>, with_and_without_priors<0, 4>};
    const auto kernels = plan.tx == 4 && plan.axis_bits == 2 && plan.roots() == 16
                             ? with_and_without_priors<4, 2>
                             : by_axis_bits[plan.axis_bits - 1];
    kernels[priors != nullptr](plan, system, priors, llr);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
