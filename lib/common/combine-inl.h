// SPDX-License-Identifier: GPL-3.0-or-later
// The loop of combine(), for kernels to inline. Included once for each instruction set.
#if defined(ULBC_COMMON_COMBINE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_COMMON_COMBINE_INL_H
#undef ULBC_COMMON_COMBINE_INL_H
#else
#define ULBC_COMMON_COMBINE_INL_H
#endif

#include <gnuradio/ulbc/api.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

//! Lanes hold consecutive entries of a row, real and imaginary parts in turn. The rows
//! are as short as one channel matrix, where a VOLK call would cost more than the work.
HWY_INLINE void
combine_rows(const cfloat* weights, const cfloat* rows, int terms, int size, cfloat* out)
{
    const auto* from = reinterpret_cast<const float*>(rows);
    auto* to = reinterpret_cast<float*>(out);
    int i = 0;
#if HWY_TARGET != HWY_SCALAR
    const hwy::HWY_NAMESPACE::CappedTag<float, 16> d;
    for (const int lanes = hwy::HWY_NAMESPACE::MaxLanes(d); i + lanes <= 2 * size;
         i += lanes) {
        auto by_real = Zero(d);
        auto by_imag = Zero(d);
        for (int j = 0; j < terms; ++j) {
            const auto entries = LoadU(d, from + 2 * j * size + i);
            by_real = Add(by_real, Mul(entries, Set(d, weights[j].real())));
            by_imag = Add(by_imag, Mul(entries, Set(d, weights[j].imag())));
        }
        const auto crossed = Reverse2(d, by_imag);
        StoreU(OddEven(Add(by_real, crossed), Sub(by_real, crossed)), d, to + i);
    }
#endif
    for (; i < 2 * size; i += 2) {
        cfloat by_real = 0;
        cfloat by_imag = 0;
        for (int j = 0; j < terms; ++j) {
            const cfloat entry(from[2 * j * size + i], from[2 * j * size + i + 1]);
            by_real += entry * weights[j].real();
            by_imag += entry * weights[j].imag();
        }
        to[i] = by_real.real() - by_imag.imag();
        to[i + 1] = by_real.imag() + by_imag.real();
    }
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
