// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/qr.h"

#include "common/dispatch.h"

#include <cfloat>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "detection/qr.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using tag = hn::CappedTag<float, tile_size>;
using vec = hn::Vec<tag>;
constexpr tag d;
constexpr hn::RebindToSigned<tag> di;
constexpr int lanes = hn::MaxLanes(d);

// These hold after scaling, where the largest entry of h is between one and two.
constexpr float negligible_norm = 1e-12F;
constexpr float least_noise = 1e-12F;
constexpr float most_noise = 1e12F;
constexpr float least_ridge = 1e-10F;
constexpr float largest_r = 1e6F;

/*!
 * Sorted QR decomposition by modified Gram-Schmidt, with r as one more column.
 *
 * Each lane holds another vector's system, so all run the same instructions and a column
 * swap is a blend. Tx and Rx fix the size at compile time; 0 takes it from the plan.
 */
template <int Tx, int Rx>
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
        for (int k = 0; k < levels(); ++k) {
            if (d_plan.sorted && k + 1 < levels())
                bring_weakest_to(k);
            eliminate(k);
        }
    }

private:
    static constexpr int most_tx = Tx ? Tx : max_tx;
    static constexpr int most_rx = Rx ? Rx : max_rx;

    int tx() const { return Tx ? Tx : d_plan.tx; }
    int rx() const { return Rx ? Rx : d_plan.rx; }
    int levels() const { return 2 * tx(); }
    int rows() const { return 2 * rx(); }
    //! Rows of the ridge's identity block that are in play after `done` columns.
    int ridge_rows(int done) const { return d_plan.ridge == ridge_kind::none ? 0 : done; }
    float* r_at(int row, int column) { return d_out.r[row][column] + d_lane; }

    //! Moves `size` floats of each vector into the lanes. Spare lanes repeat the last.
    HWY_INLINE static void transpose(const float* from, std::size_t stride, int size, int count, vec* to)
    {
        int done = 0;
#if HWY_TARGET != HWY_SCALAR
        for (; done + 4 <= size; done += 4) {
            HWY_ALIGN float fours[lanes][4];
            for (int lane = 0; lane < lanes; ++lane)
                std::memcpy(fours[lane], from + std::min(lane, count - 1) * stride + done,
                            sizeof fours[lane]);
            LoadInterleaved4(d, fours[0], to[done], to[done + 1], to[done + 2], to[done + 3]);
        }
#endif
        for (; done < size; ++done) {
            HWY_ALIGN float ones[lanes];
            for (int lane = 0; lane < lanes; ++lane)
                ones[lane] = from[std::min(lane, count - 1) * stride + done];
            to[done] = Load(d, ones);
        }
    }

    //! The power of two that brings `largest` to between one and two.
    HWY_INLINE static vec unit_scale(vec largest)
    {
        const auto bits = BitCast(di, Clamp(largest, Set(d, 1e-37F), Set(d, 1e37F)));
        return BitCast(d, Sub(Set(di, 254 << 23), And(bits, Set(di, 255 << 23))));
    }

    HWY_INLINE void load(const detector_input& input, std::size_t first, int count)
    {
        const int h_size = 2 * rx() * tx();
        const std::size_t h_stride = input.shared_h ? 0 : h_size;
        const std::size_t noise_stride = input.shared_noise ? 0 : 1;
        vec h[2 * most_rx * most_tx];
        vec r[2 * most_rx];
        vec noise = Zero(d);
        transpose(reinterpret_cast<const float*>(input.h) + first * h_stride, h_stride, h_size, count, h);
        transpose(reinterpret_cast<const float*>(input.r) + first * rows(), rows(), rows(), count, r);
        if (input.noise_variance)
            transpose(input.noise_variance + first * noise_stride, noise_stride, 1, count, &noise);

        // As integers, magnitudes keep their order, with infinity and NaN on top.
        auto h_top = Zero(di);
        auto other_top = BitCast(di, Abs(noise));
        for (int i = 0; i < h_size; ++i)
            h_top = Max(h_top, BitCast(di, Abs(h[i])));
        for (int i = 0; i < rows(); ++i)
            other_top = Max(other_top, BitCast(di, Abs(r[i])));
        const auto bad = Or(RebindMask(d, Gt(Max(h_top, other_top), BitCast(di, Set(d, FLT_MAX)))), Lt(noise, Zero(d)));
        Store(BitCast(di, VecFromMask(d, bad)), di, d_out.erased + d_lane);

        const vec scale = unit_scale(IfThenZeroElse(bad, BitCast(d, h_top)));
        const vec h_scale = Mul(scale, Set(d, d_plan.spacing));
        for (int i = 0; i < rx(); ++i) {
            for (int j = 0; j < tx(); ++j) {
                const vec real = IfThenZeroElse(bad, Mul(h[2 * (i * tx() + j)], h_scale));
                const vec imag = IfThenZeroElse(bad, Mul(h[2 * (i * tx() + j) + 1], h_scale));
                d_columns[j][2 * i] = d_columns[tx() + j][2 * i + 1] = real;
                d_columns[j][2 * i + 1] = imag;
                d_columns[tx() + j][2 * i] = Neg(imag);
            }
        }
        for (int i = 0; i < rows(); ++i)
            d_columns[levels()][i] = Clamp(IfThenZeroElse(bad, Mul(r[i], scale)),
                                           Set(d, -largest_r), Set(d, largest_r));
        set_noise(IfThenZeroElse(bad, Mul(Mul(noise, scale), scale)));
    }

    HWY_INLINE void set_noise(vec scaled)
    {
        const vec noise = Clamp(scaled, Set(d, least_noise), Set(d, most_noise));
        d_ridge = Set(d, d_plan.ridge == ridge_kind::none ? 0 : least_ridge);
        if (d_plan.ridge == ridge_kind::noise)
            d_ridge = Max(d_ridge, Mul(noise, Set(d, d_plan.spacing * d_plan.spacing)));
        Store(noise, d, d_out.noise + d_lane);
        Store(d_ridge, d, d_out.ridge + d_lane);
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

    template <class Mask, class V>
    HWY_INLINE static void swap_if(Mask chosen, V& a, V& b)
    {
        const V difference = IfThenElseZero(chosen, Xor(a, b));
        a = Xor(a, difference);
        b = Xor(b, difference);
    }

    template <class Tag, class T>
    HWY_INLINE static void swap_stored_if(Tag t, hn::Mask<tag> chosen, T* a, T* b)
    {
        auto first = Load(t, a);
        auto second = Load(t, b);
        swap_if(RebindMask(t, chosen), first, second);
        Store(first, t, a);
        Store(second, t, b);
    }

    //! An antenna's two columns tie in theory. A later column must win by more than
    //! rounding error, or the scale of the input would decide the order.
    HWY_INLINE void bring_weakest_to(int k)
    {
        vec least = d_norms[k];
        vec weakest = Zero(d);
        for (int j = k + 1; j < levels(); ++j) {
            const auto wins = Lt(Add(d_norms[j], d_tie), least);
            least = IfThenElse(wins, d_norms[j], least);
            weakest = IfThenElse(wins, Set(d, static_cast<float>(j)), weakest);
        }
        for (int j = k + 1; j < levels(); ++j) {
            const auto chosen = Eq(weakest, Set(d, static_cast<float>(j)));
            for (int i = 0; i < rows(); ++i)
                swap_if(chosen, d_columns[k][i], d_columns[j][i]);
            for (int i = rows(); i < rows() + ridge_rows(k); ++i)
                swap_if(chosen, d_columns[k][i], d_columns[j][i]);
            for (int i = 0; i < k; ++i)
                swap_stored_if(d, chosen, r_at(i, k), r_at(i, j));
            swap_stored_if(di, chosen, d_out.column[k] + d_lane, d_out.column[j] + d_lane);
            swap_if(chosen, d_norms[k], d_norms[j]);
        }
    }

    //! A column that depends on the earlier ones leaves a row of zeros.
    HWY_INLINE void eliminate(int k)
    {
        const int extra = ridge_rows(k);
        const vec norm = Add(dot(d_columns[k], d_columns[k], extra), d_ridge);
        const vec length = Sqrt(norm);
        const auto usable = Gt(norm, Set(d, negligible_norm));
        const vec inverse = IfThenElseZero(usable, Div(Set(d, 1), length));
        Store(IfThenElseZero(usable, length), d, r_at(k, k));

        vec unit[2 * most_rx];
        vec* ridge_part = d_columns[k] + rows();
        for (int i = 0; i < rows(); ++i)
            unit[i] = d_columns[k][i] = Mul(d_columns[k][i], inverse);
        for (int i = 0; i < extra; ++i)
            ridge_part[i] = Mul(ridge_part[i], inverse);
        const bool ridged = d_plan.ridge != ridge_kind::none;
        const vec new_row = ridged ? Neg(Mul(Sqrt(d_ridge), inverse)) : Zero(d);

        for (int j = k + 1; j <= levels(); ++j) {
            vec* column = d_columns[j];
            const vec share = dot(d_columns[k], column, extra);
            Store(share, d, j < levels() ? r_at(k, j) : d_out.y[k] + d_lane);
            for (int i = 0; i < rows(); ++i)
                column[i] = Sub(column[i], Mul(share, unit[i]));
            for (int i = 0; i < extra; ++i)
                column[rows() + i] = Sub(column[rows() + i], Mul(share, ridge_part[i]));
            if (ridged)
                column[rows() + k] = Mul(share, new_row);
            if (j < levels())
                d_norms[j] = Sub(d_norms[j], Mul(share, share));
        }
    }

    const qr_plan d_plan;
    tile& d_out;
    const int d_lane;
    vec d_columns[2 * most_tx + 1][2 * most_rx + 2 * most_tx];
    vec d_norms[2 * most_tx];
    vec d_ridge;
    vec d_tie;
};

template <int Tx, int Rx>
HWY_NOINLINE void decompose_all(const qr_plan& plan, const detector_input& input, std::size_t first,
                   int count, tile& out)
{
    for (int lane = 0; lane < count; lane += lanes)
        decomposition<Tx, Rx>(plan, out, lane).run(input, first + lane, count - lane);
}

void decompose(const qr_plan& plan, const detector_input& input, std::size_t first,
               int count, tile& out)
{
    if (plan.tx == 4 && plan.rx == 4)
        decompose_all<4, 4>(plan, input, first, count, out);
    else if (plan.tx == 2 && plan.rx == 2)
        decompose_all<2, 2>(plan, input, first, count, out);
    else
        decompose_all<0, 0>(plan, input, first, count, out);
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
