// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/combine.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/combine.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/combine-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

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
