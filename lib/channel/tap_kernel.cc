// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/tap_kernel.h"

#include "common/dispatch.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "channel/tap_kernel.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::tap_kernel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Lanes hold consecutive samples. Each sample gets the same operations in whichever lane
// it falls, so the result does not depend on how the stream is cut.
using tag = hn::CappedTag<float, 16>;
constexpr tag d;
constexpr int lanes = hn::MaxLanes(d);
//! Vectors that are worked on together: enough sums to hide a multiply-add's latency.
constexpr int block = 4;
constexpr int block_samples = block * lanes;
//! Pairs of a tap and a transmit antenna whose delayed samples are held at a time.
constexpr int most_rays = 96;

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a name to declare
#define FOR_EACH(i, end) _Pragma("GCC unroll 20") for (int i = 0; (i) < (end); ++(i))

//! GCC would load a value again for each use, and unaligned loads are what limits the
//! filter.
HWY_INLINE hn::Vec<tag> load_once(const float* from)
{
    auto values = LoadU(d, from);
#if HWY_ARCH_X86 && ULBC_HAS_VECTORS
    asm("" : "+v"(values.raw));
#endif
    return values;
}

//! Filters both planes. Weights a vector apart meet the same input, which is loaded once.
HWY_INLINE void delay(const float* input, int stride, const float* filter, float* out)
{
    constexpr int groups = filter_length / lanes;
    hn::Vec<tag> sums[2][block];
    FOR_EACH (b, block)
        sums[0][b] = sums[1][b] = Zero(d);
    for (int i = 0; i < lanes; ++i) {
        FOR_EACH (part, 2) {
            FOR_EACH (at, block + groups - 1) {
                const auto x = load_once(input + part * stride + at * lanes + i);
                FOR_EACH (group, groups)
                    if (const int b = at - group; b >= 0 && b < block)
                        sums[part][b] =
                            MulAdd(Set(d, filter[group * lanes + i]), x, sums[part][b]);
            }
        }
    }
    FOR_EACH (part, 2)
        FOR_EACH (b, block)
            Store(sums[part][b], d, out + part * block_samples + b * lanes);
}

//! Adds the taps from `first` up to `end` to a block of receive antenna u's samples.
HWY_INLINE void
mix(const job& work, int first, int end, int u, int n, const float* delayed)
{
    float* out = work.output + 2 * u * most_samples + n;
    hn::Vec<tag> real[block];
    hn::Vec<tag> imag[block];
    HWY_ALIGN float positions[block_samples];
    FOR_EACH (b, block) {
        real[b] = first == 0 ? Zero(d) : LoadU(d, out + b * lanes);
        imag[b] = first == 0 ? Zero(d) : LoadU(d, out + most_samples + b * lanes);
        Store(Add(Iota(d, 0),
                  Set(d, static_cast<float>(work.first_position + n + b * lanes))),
              d, positions + b * lanes);
    }
    for (int tap = first; tap < end; ++tap) {
        const int row = (tap * work.rx + u) * work.tx;
        for (int s = 0; s < work.tx; ++s, delayed += 2 * block_samples) {
            const cfloat& gain = work.gains[row + s];
            const cfloat& slope = work.slopes[row + s];
            FOR_EACH (b, block) {
                const auto position = Load(d, positions + b * lanes);
                const auto a =
                    MulAdd(position, Set(d, slope.real()), Set(d, gain.real()));
                const auto c =
                    MulAdd(position, Set(d, slope.imag()), Set(d, gain.imag()));
                const auto x = Load(d, delayed + b * lanes);
                const auto y = Load(d, delayed + block_samples + b * lanes);
                real[b] = Add(real[b], NegMulAdd(c, y, Mul(a, x)));
                imag[b] = Add(imag[b], MulAdd(c, x, Mul(a, y)));
            }
        }
    }
    FOR_EACH (b, block) {
        StoreU(real[b], d, out + b * lanes);
        StoreU(imag[b], d, out + most_samples + b * lanes);
    }
}

#undef FOR_EACH

void apply_taps(const job& given)
{
    const job work = given; // a copy cannot alias the stores
    HWY_ALIGN float delayed[most_rays * 2 * block_samples];
    for (int n = 0; n < work.count; n += block_samples) {
        for (int first = 0, end = 0; first < work.taps; first = end) {
            end = std::min(work.taps, first + most_rays / work.tx);
            float* next = delayed;
            for (int tap = first; tap < end; ++tap)
                for (int s = 0; s < work.tx; ++s, next += 2 * block_samples)
                    delay(work.input + 2 * s * work.input_stride + n -
                              work.whole_delays[tap],
                          work.input_stride, work.filters + tap * filter_length, next);
            for (int u = 0; u < work.rx; ++u)
                mix(work, first, end, u, n, delayed);
        }
    }
}

} // namespace gr::ulbc::tap_kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::tap_kernel {

HWY_EXPORT(apply_taps);

void apply(const job& work) { ULBC_DISPATCH(apply_taps)(work); }

} // namespace gr::ulbc::tap_kernel
#endif
