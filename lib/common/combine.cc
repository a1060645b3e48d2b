// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/combine.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/combine.cc"
#include <hwy/foreach_target.h>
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
#if ULBC_HAS_VECTORS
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

void combine_any(
    const cfloat* weights, const cfloat* rows, int terms, int size, cfloat* out)
{
    if (terms == 1) {
        const cfloat weight = *weights; // a copy cannot alias the output
        combine_rows(&weight, rows, 1, size, out);
    } else {
        combine_rows(weights, rows, terms, size, out);
    }
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(combine_any);

void combine(const cfloat* weights, const cfloat* rows, int terms, int size, cfloat* out)
{
    ULBC_DISPATCH(combine_any)(weights, rows, terms, size, out);
}

} // namespace gr::ulbc
#endif
