// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/qr.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/qr.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "detection/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! After scaling, where the largest entry of h is between one and two.
constexpr float negligible_norm = 1e-12F;

using unfused = complex_arithmetic<false>;

/*!
 * Sorted QR decomposition by modified Gram-Schmidt, with r as one more column. It works
 * on the complex matrix, at a third of the cost of the real one,
 * and writes the real form.
 *
 * Each lane holds another vector's system, so all run the same instructions and a column
 * swap is a blend. Tx and Rx fix the size at compile time; 0 takes it from the plan.
 */
template <int Tx, int Rx, bool Ridged>
class decomposition
{
public:
    decomposition(const qr_plan& plan, tile& out, int first_lane)
        : d_plan(plan), d_out(out), d_lane(first_lane)
    {
    }

    HWY_INLINE void run(const detector_input& input, std::size_t first, int count)
    {
        load(input, first, count);
        HWY_UNROLL(4)
        for (int k = 0; k < most_tx; ++k)
            if (k < tx())
                eliminate(k, d_plan.sorted ? weakest_from(k) : Zero(d));
        store();
    }

private:
    static constexpr int most_tx = Tx ? Tx : max_tx;
    static constexpr int most_rx = Rx ? Rx : max_rx;
    static constexpr int most_rows = most_rx + (Ridged ? most_tx : 0);

    struct column {
        complex_vec rows[most_rows]; // the ridge's block gains a row with each step
        complex_vec r[most_tx];
        vec norm;
        vec antenna;
    };

    int tx() const { return Tx ? Tx : d_plan.tx; }
    int rx() const { return Rx ? Rx : d_plan.rx; }

    HWY_INLINE void load(const detector_input& input, std::size_t first, int count)
    {
        const scaled_lanes<most_tx, most_rx> in(tx(), rx(), d_plan.spacing, input, first,
                                                count);
        vec largest = Zero(d);
        for (int j = 0; j <= tx(); ++j) {
            column& c = d_columns[j];
            for (int i = 0; i < rx(); ++i)
                c.rows[i] = in.entry(i, j, tx());
            if (j < tx()) {
                c.norm = energy(c.rows, rx());
                c.antenna = Set(d, static_cast<float>(j));
                largest = Max(largest, c.norm);
            }
        }
        d_tie = Mul(largest, Set(d, 1e-5F));
        d_ridge = Ridged ? in.mmse_ridge(d_plan.spacing) : Zero(d);
        Store(in.noise, d, d_out.noise + d_lane);
        Store(d_ridge, d, d_out.ridge + d_lane);
        Store(BitCast(di, VecFromMask(d, in.erased)), di, d_out.erased + d_lane);
    }

    HWY_INLINE static vec energy(const complex_vec* rows, int count)
    {
        vec sum = unfused::norm(rows[0]);
        for (int i = 1; i < count; ++i)
            sum = Add(sum, unfused::norm(rows[i]));
        return sum;
    }

    //! The column after k that is weaker than k and the rest, or 0. It must win by more
    //! than rounding error, or the scale of the input would decide between equal columns.
    HWY_INLINE vec weakest_from(int k) const
    {
        vec least = d_columns[k].norm;
        vec weakest = Zero(d);
        for (int j = k + 1; j < tx(); ++j) {
            const auto wins = Lt(Add(d_columns[j].norm, d_tie), least);
            least = IfThenElse(wins, d_columns[j].norm, least);
            weakest = IfThenElse(wins, Set(d, static_cast<float>(j)), weakest);
        }
        return weakest;
    }

    HWY_INLINE void swap_with(int k, int rows, vec pivot)
    {
        for (int j = k + 1; j < tx(); ++j) {
            const auto chosen = Eq(pivot, Set(d, static_cast<float>(j)));
            const auto swap = [chosen](vec& a, vec& b) HWY_ATTR {
                const vec difference = IfThenElseZero(chosen, Xor(a, b));
                a = Xor(a, difference);
                b = Xor(b, difference);
            };
            column& a = d_columns[k];
            column& b = d_columns[j];
            for (int i = 0; i < rows; ++i) {
                swap(a.rows[i].real, b.rows[i].real);
                swap(a.rows[i].imag, b.rows[i].imag);
            }
            for (int i = 0; i < k; ++i) {
                swap(a.r[i].real, b.r[i].real);
                swap(a.r[i].imag, b.r[i].imag);
            }
            swap(a.norm, b.norm);
            swap(a.antenna, b.antenna);
        }
    }

    //! Makes column `pivot` the k-th, and takes it out of the later ones. One that
    //! depends on the earlier ones leaves a row of zeros.
    HWY_INLINE void eliminate(int k, vec pivot)
    {
        const int rows = rx() + (Ridged ? k : 0);
        swap_with(k, rows, pivot);
        column& own = d_columns[k];
        const vec square = Add(energy(own.rows, rows), d_ridge);
        const auto usable = Gt(square, Set(d, negligible_norm));
        const vec inverse = IfThenElseZero(usable, Div(Set(d, 1), square));
        own.r[k].real = IfThenElseZero(usable, Sqrt(square));

        complex_vec shares[most_tx + 1];
        for (int j = k + 1; j <= tx(); ++j) {
            column& c = d_columns[j];
            complex_vec sum{Zero(d), Zero(d)};
            for (int i = 0; i < rows; ++i)
                sum = unfused::add_product(sum, own.rows[i], c.rows[i]);
            shares[j] = scaled(sum, inverse);
            c.r[k] = scaled(shares[j], own.r[k].real);
            if (j < tx())
                c.norm = Sub(c.norm, unfused::norm(c.r[k]));
        }
        for (int j = k + 1; j <= tx() && k + 1 < tx(); ++j) {
            for (int i = 0; i < rows; ++i)
                d_columns[j].rows[i] =
                    unfused::less_product(d_columns[j].rows[i], shares[j], own.rows[i]);
            if constexpr (Ridged)
                d_columns[j].rows[rows] = scaled(shares[j], Neg(Sqrt(d_ridge)));
        }
    }

    HWY_INLINE void store() const
    {
        const auto put = [this](vec value, float* to)
                             HWY_ATTR { Store(value, d, to + d_lane); };
        for (int k = 0; k < tx(); ++k) {
            Store(ConvertTo(di, d_columns[k].antenna), di, d_out.antenna[k] + d_lane);
            put(d_columns[k].r[k].real, d_out.diagonal[k]);
            put(d_columns[tx()].r[k].real, d_out.y[2 * k]);
            put(d_columns[tx()].r[k].imag, d_out.y[2 * k + 1]);
            for (int j = k + 1; j < tx(); ++j) {
                const complex_vec& entry = d_columns[j].r[k];
                put(entry.real, d_out.r[2 * k][2 * j]);
                put(Neg(entry.imag), d_out.r[2 * k][2 * j + 1]);
                put(entry.imag, d_out.r[2 * k + 1][2 * j]);
                put(entry.real, d_out.r[2 * k + 1][2 * j + 1]);
            }
        }
    }

    const qr_plan d_plan;
    tile& d_out;
    const int d_lane;
    column d_columns[most_tx + 1];
    vec d_ridge;
    vec d_tie;
};

template <int Tx, int Rx, bool Ridged>
HWY_NOINLINE void decompose_all(const qr_plan& plan,
                                const detector_input& input,
                                std::size_t first,
                                int count,
                                tile& out)
{
    for (int lane = 0; lane < count; lane += lanes)
        decomposition<Tx, Rx, Ridged>(plan, out, lane)
            .run(input, first + lane, count - lane);
}

void decompose(const qr_plan& plan,
               const detector_input& input,
               std::size_t first,
               int count,
               tile& out)
{
    if (plan.regularised)
        decompose_all<0, 0, true>(plan, input, first, count, out);
    else if (plan.tx == 4 && plan.rx == 4)
        decompose_all<4, 4, false>(plan, input, first, count, out);
    else if (plan.tx == 2 && plan.rx == 2)
        decompose_all<2, 2, false>(plan, input, first, count, out);
    else
        decompose_all<0, 0, false>(plan, input, first, count, out);
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::detection {

HWY_EXPORT(decompose);

void triangularise(const qr_plan& plan,
                   const detector_input& input,
                   std::size_t first,
                   int count,
                   tile& out)
{
    ULBC_DISPATCH(decompose)(plan, input, first, count, out);
}

} // namespace gr::ulbc::detection
#endif
