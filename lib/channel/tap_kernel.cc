// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/tap_kernel.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/tap_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::tap_kernel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

//! Lanes hold consecutive samples. Each sample gets the same operations in whichever lane
//! it falls, so the result does not depend on how the stream is cut.
void add_delayed(const tap_job& work)
{
    const tap_job job = work;
    const hn::CappedTag<float, 16> d;
    constexpr int lanes = hn::MaxLanes(d);
    HWY_ALIGN float delayed[2][most_samples];

    for (int s = 0; s < job.tx; ++s) {
        const float* real = job.input + 2 * s * job.input_stride;
        const float* imag = real + job.input_stride;
        for (int n = 0; n < job.count; n += lanes) {
            auto real_sum = Zero(d);
            auto imag_sum = Zero(d);
            for (int i = 0; i < filter_length; ++i) {
                const auto weight = Set(d, job.filter[i]);
                real_sum = Add(real_sum, Mul(weight, LoadU(d, real + n + i)));
                imag_sum = Add(imag_sum, Mul(weight, LoadU(d, imag + n + i)));
            }
            Store(real_sum, d, delayed[0] + n);
            Store(imag_sum, d, delayed[1] + n);
        }
        for (int u = 0; u < job.rx; ++u) {
            const cfloat gain = job.gains[u * job.tx + s];
            const cfloat slope = job.slopes[u * job.tx + s];
            float* out = job.output + 2 * u * most_samples;
            auto position = Iota(d, static_cast<float>(job.first_position));
            for (int n = 0; n < job.count;
                 n += lanes, position = Add(position, Set(d, lanes))) {
                const auto a =
                    Add(Set(d, gain.real()), Mul(position, Set(d, slope.real())));
                const auto b =
                    Add(Set(d, gain.imag()), Mul(position, Set(d, slope.imag())));
                const auto x = Load(d, delayed[0] + n);
                const auto y = Load(d, delayed[1] + n);
                float* out_imag = out + most_samples + n;
                StoreU(Add(LoadU(d, out + n), Sub(Mul(a, x), Mul(b, y))), d, out + n);
                StoreU(Add(LoadU(d, out_imag), Add(Mul(a, y), Mul(b, x))), d, out_imag);
            }
        }
    }
}

} // namespace gr::ulbc::tap_kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::tap_kernel {

HWY_EXPORT(add_delayed);

void add_tap(const tap_job& job) { ULBC_DISPATCH(add_delayed)(job); }

} // namespace gr::ulbc::tap_kernel
#endif
