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

/*!
 * Sorted QR decomposition by modified Gram-Schmidt, with r as one more column.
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
        measure_columns();
        for (int k = 0; k < levels(); ++k)
            eliminate(k, d_plan.sorted ? weakest_from(k) : Zero(d));
    }

private:
    static constexpr int most_tx = Tx ? Tx : max_tx;
    static constexpr int most_rx = Rx ? Rx : max_rx;
    static constexpr int most_rows = 2 * most_rx + (Ridged ? 2 * most_tx : 0);

    int tx() const { return Tx ? Tx : d_plan.tx; }
    int rx() const { return Rx ? Rx : d_plan.rx; }
    int levels() const { return 2 * tx(); }
    int rows() const { return 2 * rx(); }
    
    float* r_at(int row, int column) { return d_out.r[row][column] + d_lane; }

    HWY_INLINE void load(const detector_input& input, std::size_t first, int count)
    {
        const scaled_lanes<most_tx, most_rx> in(tx(), rx(), d_plan.spacing, input, first, count);
        for (int i = 0; i < rx(); ++i) {
            for (int j = 0; j < tx(); ++j) {
                const vec real = in.h[2 * (i * tx() + j)];
                const vec imag = in.h[2 * (i * tx() + j) + 1];
                d_columns[j][2 * i] = d_columns[tx() + j][2 * i + 1] = real;
                d_columns[j][2 * i + 1] = imag;
                d_columns[tx() + j][2 * i] = Neg(imag);
            }
        }
        for (int i = 0; i < rows(); ++i)
            d_columns[levels()][i] = in.r[i];
        d_ridge = Ridged ? in.mmse_ridge(d_plan.spacing) : Zero(d);
        Store(in.noise, d, d_out.noise + d_lane);
        Store(d_ridge, d, d_out.ridge + d_lane);
        Store(BitCast(di, VecFromMask(d, in.erased)), di, d_out.erased + d_lane);
    }

    //! Over the channel's rows and `extra` rows of the ridge.
    HWY_INLINE vec dot(const vec* a, const vec* b, int extra) const
    {
        vec even = Mul(a[0], b[0]);
        vec odd = Mul(a[1], b[1]);
        for (int i = 2; i < rows(); i += 2) {
            even = Add(even, Mul(a[i], b[i]));
            odd = Add(odd, Mul(a[i + 1], b[i + 1]));
        }
        for (int i = rows(); i < rows() + extra; ++i)
            even = Add(even, Mul(a[i], b[i]));
        return Add(even, odd);
    }

    HWY_INLINE void measure_columns()
    {
        vec largest = Zero(d);
        for (int j = 0; j < tx(); ++j) {
            d_norms[j] = d_norms[tx() + j] = dot(d_columns[j], d_columns[j], 0);
            largest = Max(largest, d_norms[j]);
        }
        d_tie = Mul(largest, Set(d, 1e-5F));
        for (int j = 0; j < levels(); ++j)
            Store(Set(di, j), di, d_out.column[j] + d_lane);
    }

    //! The column after k that is weaker than k and the rest, or 0. An antenna's two columns
    //! tie in theory, so a later one must win by more than rounding error, or the scale of
    //! the input would decide the order.
    HWY_INLINE vec weakest_from(int k) const
    {
        vec least = d_norms[k];
        vec weakest = Zero(d);
        for (int j = k + 1; j < levels(); ++j) {
            const auto wins = Lt(Add(d_norms[j], d_tie), least);
            least = IfThenElse(wins, d_norms[j], least);
            weakest = IfThenElse(wins, Set(d, static_cast<float>(j)), weakest);
        }
        return weakest;
    }

    //! Swaps the entries of R above row k, and the labels, between columns k and `pivot`.
    HWY_INLINE void swap_finished_rows(int k, vec pivot)
    {
        for (int i = 0; i <= k; ++i) {
            const auto entry = [&](int j) {
                return i < k ? r_at(i, j) : reinterpret_cast<float*>(d_out.column[j] + d_lane);
            };
            const vec displaced = Load(d, entry(k));
            vec taken = displaced;
            for (int j = k + 1; j < levels(); ++j) {
                const auto chosen = Eq(pivot, Set(d, static_cast<float>(j)));
                const vec own = Load(d, entry(j));
                taken = IfThenElse(chosen, own, taken);
                Store(IfThenElse(chosen, displaced, own), d, entry(j));
            }
            Store(taken, d, entry(k));
        }
    }

    //! Makes column `pivot` the k-th, and takes it out of the later ones; the column that it
    //! displaces is blended in on the way. One that depends on the earlier ones leaves a row
    //! of zeros. The ridge's block of the matrix gains a row with each step.
    HWY_INLINE void eliminate(int k, vec pivot)
    {
        const int extra = Ridged ? k : 0;
        const vec* displaced = d_columns[k];
        vec unit[most_rows];
        for (int i = 0; i < rows() + extra; ++i)
            unit[i] = displaced[i];
        for (int j = k + 1; j < levels(); ++j) {
            const auto chosen = Eq(pivot, Set(d, static_cast<float>(j)));
            for (int i = 0; i < rows() + extra; ++i)
                unit[i] = IfThenElse(chosen, d_columns[j][i], unit[i]);
        }
        const vec norm = Add(dot(unit, unit, extra), d_ridge);
        const auto usable = Gt(norm, Set(d, negligible_norm));
        const vec inverse = IfThenElseZero(usable, Div(Set(d, 1), norm));
        const vec length = IfThenElseZero(usable, Sqrt(norm));
        swap_finished_rows(k, pivot);
        Store(length, d, r_at(k, k));

        // Two loops, so that the sums of several columns are under way at once.
        vec shares[2 * most_tx + 1];
        for (int j = k + 1; j <= levels(); ++j) {
            const auto chosen = Eq(pivot, Set(d, static_cast<float>(j)));
            for (int i = 0; i < rows() + extra; ++i)
                d_columns[j][i] = IfThenElse(chosen, displaced[i], d_columns[j][i]);
            shares[j] = Mul(dot(unit, d_columns[j], extra), inverse);
            const vec entry = Mul(shares[j], length);
            Store(entry, d, j < levels() ? r_at(k, j) : d_out.y[k] + d_lane);
            if (j < levels())
                d_norms[j] = Sub(IfThenElse(chosen, d_norms[k], d_norms[j]), Mul(entry, entry));
        }
        for (int j = k + 1; j <= levels(); ++j) {
            for (int i = 0; i < rows() + extra; ++i)
                d_columns[j][i] = Sub(d_columns[j][i], Mul(shares[j], unit[i]));
            if constexpr (Ridged)
                d_columns[j][rows() + k] = Neg(Mul(shares[j], Sqrt(d_ridge)));
        }
    }

    const qr_plan d_plan;
    tile& d_out;
    const int d_lane;
    vec d_columns[2 * most_tx + 1][most_rows];
    vec d_norms[2 * most_tx];
    vec d_ridge;
    vec d_tie;
};

template <int Tx, int Rx, bool Ridged>
HWY_NOINLINE void decompose_all(const qr_plan& plan, const detector_input& input, std::size_t first,
                   int count, tile& out)
{
    for (int lane = 0; lane < count; lane += lanes)
        decomposition<Tx, Rx, Ridged>(plan, out, lane).run(input, first + lane, count - lane);
}

void decompose(const qr_plan& plan, const detector_input& input, std::size_t first,
               int count, tile& out)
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

void triangularise(const qr_plan& plan, const detector_input& input, std::size_t first,
                   int count, tile& out)
{
    ULBC_DISPATCH(decompose)(plan, input, first, count, out);
}

} // namespace gr::ulbc::detection
#endif
