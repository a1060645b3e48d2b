// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/wide_fft.h"

#include "common/dispatch.h"
#include "common/prefetch.h"
#include "common/unroll.h"

#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "ofdm/wide_fft.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

#if HWY_MAX_BYTES >= 64

static_assert(width == wide_fft::columns);

constexpr hwy::HWY_NAMESPACE::Repartition<double, decltype(d)> whole_samples;

//! Small transforms of vectors, lane by lane and in place. A quarter turn swaps the parts
//! of a sample, and its signs go into the multiply-add that follows.
class butterflies
{
public:
    HWY_INLINE explicit butterflies(float sign)
        : d_signs(OddEven(Set(d, sign), Set(d, -sign)))
    {
    }

    template <int Radix>
    HWY_INLINE void run(vec* x) const
    {
        if constexpr (Radix == 3)
            three(x[0], x[1], x[2]);
        else if constexpr (Radix == 4)
            four(x[0], x[1], x[2], x[3]);
        else
            eight(x);
    }

private:
    //! a + b and a - b.
    HWY_INLINE static void straight(vec& a, vec& b)
    {
        const vec sum = Add(a, b);
        b = Sub(a, b);
        a = sum;
    }

    //! The same with b times these factors.
    HWY_INLINE static void scaled(vec& a, vec& b, vec factors)
    {
        const vec sum = MulAdd(b, factors, a);
        b = NegMulAdd(b, factors, a);
        a = sum;
    }

    //! The same with b turned by a quarter.
    HWY_INLINE static void turned(vec& a, vec& b, vec signs)
    {
        b = Reverse2(d, b);
        scaled(a, b, signs);
    }

    HWY_INLINE static void exchange(vec& a, vec& b)
    {
        const vec first = a;
        a = b;
        b = first;
    }

    HWY_INLINE void three(vec& a, vec& b, vec& c) const
    {
        straight(b, c);
        const vec sum = Add(a, b);
        b = NegMulAdd(b, Set(d, 0.5F), a);
        a = sum;
        turned(b, c, Mul(d_signs, Set(d, 0.8660254F)));
    }

    HWY_INLINE void four(vec& a, vec& b, vec& c, vec& e) const
    {
        straight(a, c);
        straight(b, e);
        straight(a, b);
        turned(c, e, d_signs);
        exchange(b, c);
    }

    HWY_INLINE void eight(vec* x) const
    {
        vec even[] = {x[0], x[2], x[4], x[6]};
        vec odd[] = {x[1], x[3], x[5], x[7]};
        four(even[0], even[1], even[2], even[3]);
        four(odd[0], odd[1], odd[2], odd[3]);
        const vec root = Set(d, 0.70710678F);
        odd[1] = MulAdd(Reverse2(d, odd[1]), d_signs, odd[1]);
        odd[3] = MulSub(Reverse2(d, odd[3]), d_signs, odd[3]);
        straight(even[0], odd[0]);
        scaled(even[1], odd[1], root);
        turned(even[2], odd[2], d_signs);
        scaled(even[3], odd[3], root);
        FOR_EACH (i, 4) {
            x[i] = even[i];
            x[4 + i] = odd[i];
        }
    }

    const vec d_signs;
};

HWY_INLINE vec times(vec x, const wide_fft::twiddle& w)
{
    return MulAdd(Reverse2(d, x), BitCast(d, Set(whole_samples, w.imag)),
                  Mul(x, Set(d, w.real)));
}

//! Splits each transform of `length` rows into Radix shorter ones.
template <int Radix>
HWY_NOINLINE void column_pass(const wide_fft::plan& plan,
                              int length,
                              const wide_fft::twiddle* twiddles,
                              const cfloat* in,
                              cfloat* out,
                              const cfloat* next)
{
    const butterflies small(plan.sign);
    const std::ptrdiff_t stride = length / Radix * width;
    const std::ptrdiff_t end = plan.rows * width;
    for (std::ptrdiff_t first = 0; first < stride; first += width, twiddles += Radix) {
        for (std::ptrdiff_t at = first; at < end; at += Radix * stride) {
            vec x[Radix];
            FOR_EACH (i, Radix)
                x[i] = load(in + at + i * stride);
            prefetch(next, Radix * width / 4);
            next += Radix * width / 4;
            small.run<Radix>(x);
            if (first > 0)
                FOR_EACH (i, Radix - 1)
                    x[i + 1] = times(x[i + 1], twiddles[i + 1]);
            FOR_EACH (i, Radix)
                store(x[i], out + at + i * stride);
        }
    }
}

//! Three perfect unshuffles transpose eight rows of eight samples.
HWY_INLINE void transpose(vec* x)
{
    FOR_EACH (round, 3) {
        hwy::HWY_NAMESPACE::Vec<decltype(whole_samples)> rows[width];
        FOR_EACH (i, width)
            rows[i] = BitCast(whole_samples, x[i]);
        FOR_EACH (i, width / 2) {
            x[i] = BitCast(d, ConcatEven(whole_samples, rows[2 * i + 1], rows[2 * i]));
            x[width / 2 + i] =
                BitCast(d, ConcatOdd(whole_samples, rows[2 * i + 1], rows[2 * i]));
        }
    }
}

HWY_INLINE void
row_pass(const wide_fft::plan& plan, const cfloat* work, cfloat* out, const cfloat* next)
{
    const butterflies small(plan.sign);
    const vec signs = OddEven(Set(d, 1), Set(d, -1));
    const cfloat* twiddles = plan.between.data();
    const int* row_of = plan.row_of.data();
    const std::ptrdiff_t rows = plan.rows;
    for (std::ptrdiff_t k = 0; k < rows; k += width) {
        vec x[width];
        FOR_EACH (i, width)
            x[i] = load(work + std::ptrdiff_t{row_of[k + i]} * width);
        prefetch(next + k * width / 4, width * width / 4);
        transpose(x);
        FOR_EACH (i, width - 1) {
            const vec w = load(twiddles);
            x[i + 1] = MulAdd(Mul(Reverse2(d, x[i + 1]), DupOdd(w)), signs,
                              Mul(x[i + 1], DupEven(w)));
            twiddles += width;
        }
        small.run<width>(x);
        FOR_EACH (i, width)
            store(x[i], out + k + i * rows);
    }
}

//! Each pass asks for a quarter of the next input.
void transform_wide(const wide_fft::plan& plan,
                    const cfloat* in,
                    cfloat* work,
                    cfloat* out,
                    const cfloat* next)
{
    const wide_fft::twiddle* twiddles = plan.twiddles.data();
    int length = plan.rows;
    for (const int radix : plan.radices) {
        (radix == 8   ? column_pass<8>
         : radix == 4 ? column_pass<4>
                      : column_pass<3>)(plan, length, twiddles, in, work, next);
        next += plan.rows * width / 4;
        in = work;
        twiddles += length;
        length /= radix;
    }
    row_pass(plan, work, out, next);
}

bool has_wide_vectors() { return true; }

#else

void transform_wide(const wide_fft::plan&, const cfloat*, cfloat*, cfloat*, const cfloat*)
{
}
bool has_wide_vectors() { return false; }

#endif

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(transform_wide);
HWY_EXPORT(has_wide_vectors);

bool wide_fft::serves(int size)
{
    const int odd_part = size / (size & -size);
    return ULBC_DISPATCH(has_wide_vectors)() && size % 64 == 0 && odd_part <= 3;
}

wide_fft::wide_fft(int size, int sign)
    : d_work(size), d_kernel(ULBC_DISPATCH(transform_wide))
{
    const int rows = size / columns;
    const auto root = [sign](int power, int order) {
        return cfloat(std::polar(1.0, sign * 2 * M_PI * power / order));
    };
    d_plan = {rows, static_cast<float>(sign), {}, {}, std::vector<int>(rows), {}};
    for (int length = rows, done = 1; length > 1;) {
        // 16 is four times four, so no pass of radix 2 is needed.
        const int radix = length % 8 == 0 && length % 32 != 16 ? 8
                          : length % 4 == 0                    ? 4
                                                               : 3;
        d_plan.radices.push_back(radix);
        for (int i = 0; i < length; ++i) {
            const cfloat w = root(i / radix * (i % radix), length);
            const std::array imag{-w.imag(), w.imag()};
            twiddle& packed = d_plan.twiddles.emplace_back(twiddle{0, w.real()});
            std::memcpy(&packed.imag, imag.data(), sizeof imag);
        }
        length /= radix;
        for (int k = 0; k < rows; ++k)
            d_plan.row_of[k] += k / done % radix * length;
        done *= radix;
    }
    for (int first = 0; first < rows; first += columns)
        for (int column = 1; column < columns; ++column)
            for (int k = first; k < first + columns; ++k)
                d_plan.between.push_back(root(k * column, size));
}

void wide_fft::run(const cfloat* in, cfloat* out, const cfloat* next)
{
    d_kernel(d_plan, in, d_work.data(), out, next ? next : in);
}

} // namespace gr::ulbc
#endif
