// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/tap_kernel.h"

#include "common/dispatch.h"
#include "common/unroll.h"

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
using vec = hn::Vec<tag>;
//! Vectors that are worked on together, all in one group.
constexpr int block = std::min(4, group / lanes);
constexpr int block_samples = block * lanes;
//! Pairs of a tap and a transmit antenna whose delayed samples are held at a time. Their
//! planes stay in the first-level cache from one block to the next.
constexpr int most_rays = 12;

//! GCC would load a value again for each use.
HWY_INLINE vec load_once(const float* from)
{
    vec values = LoadU(d, from);
#if HWY_ARCH_X86 && ULBC_HAS_VECTORS
    asm("" : "+v"(values.raw));
#endif
    return values;
}

void oversample_planes(const delay_filter* filters,
                       int count,
                       std::ptrdiff_t stride,
                       float* planes)
{
    for (float* at = planes; at < planes + count; at += block_samples) {
        const float* oldest = at + delay_filter_lead - (delay_filter_length - 1);
        vec sums[phases - 1][block];
        FOR_EACH (q, phases - 1)
            FOR_EACH (b, block)
                sums[q][b] = Zero(d);
        for (int i = 0; i < delay_filter_length; ++i) {
            FOR_EACH (b, block) {
                const vec x = load_once(oldest + b * lanes + i);
                FOR_EACH (q, phases - 1)
                    sums[q][b] = MulAdd(Set(d, filters[q][i]), x, sums[q][b]);
            }
        }
        FOR_EACH (q, phases - 1)
            FOR_EACH (b, block)
                StoreU(sums[q][b], d, at + (q + 1) * stride + b * lanes);
    }
}

//! A block of both parts of every antenna, through one tap's delay.
HWY_INLINE void delay(const job& work, const tap_delay& tap, int n, float* out)
{
    const float* points[fine_length];
    vec weights[fine_length];
    FOR_EACH (i, fine_length) {
        points[i] = work.input + n + tap.offsets[i];
        weights[i] = Set(d, tap.weights[i]);
    }
    std::ptrdiff_t at = 0;
    for (int part = 0; part < 2 * work.tx; ++part, at += work.input_stride) {
        FOR_EACH (b, block) {
            vec sum = Mul(LoadU(d, points[0] + at + b * lanes), weights[0]);
            FOR_EACH (i, fine_length - 1)
                sum =
                    MulAdd(LoadU(d, points[i + 1] + at + b * lanes), weights[i + 1], sum);
            Store(sum, d, out + part * block_samples + b * lanes);
        }
    }
}

//! Adds the taps from `first` up to `end` to a block of the samples of Antennas receive
//! antennas from `u` on. `held` has the gains of these taps at the group's middle.
template <bool Held, int Antennas>
HWY_INLINE void mix(const job& work,
                    int first,
                    int end,
                    int u,
                    int n,
                    const float* delayed,
                    const cfloat* held)
{
    float* out = work.output + 2 * u * most_samples + n;
    vec sums[2 * Antennas][block];
    FOR_EACH (part, 2 * Antennas)
        FOR_EACH (b, block)
            sums[part][b] =
                first == 0 ? Zero(d) : LoadU(d, out + part * most_samples + b * lanes);
    HWY_ALIGN float positions[block_samples];
    FOR_EACH (b, block)
        Store(Iota(d, static_cast<float>(n + b * lanes)), d, positions + b * lanes);
    const std::ptrdiff_t tx = work.tx;
    const std::ptrdiff_t links = work.rx * tx;
    const cfloat* gains = (Held ? held : work.gains + first * links) + u * tx;
    const cfloat* slopes = work.slopes + first * links + u * tx;
    for (int tap = first; tap < end; ++tap, gains += links, slopes += links) {
        for (int s = 0; s < tx; ++s, delayed += 2 * block_samples) {
            FOR_EACH (v, Antennas) {
                FOR_EACH (b, block) {
                    vec real = Set(d, gains[v * tx + s].real());
                    vec imag = Set(d, gains[v * tx + s].imag());
                    if constexpr (!Held) {
                        const vec position = Load(d, positions + b * lanes);
                        real = MulAdd(position, Set(d, slopes[v * tx + s].real()), real);
                        imag = MulAdd(position, Set(d, slopes[v * tx + s].imag()), imag);
                    }
                    const vec x = load_once(delayed + b * lanes);
                    const vec y = load_once(delayed + block_samples + b * lanes);
                    sums[2 * v][b] = NegMulAdd(imag, y, MulAdd(real, x, sums[2 * v][b]));
                    sums[2 * v + 1][b] =
                        MulAdd(real, y, MulAdd(imag, x, sums[2 * v + 1][b]));
                }
            }
        }
    }
    FOR_EACH (part, 2 * Antennas)
        FOR_EACH (b, block)
            StoreU(sums[part][b], d, out + part * most_samples + b * lanes);
}

//! Writes `count` gains from `first` on, as they are at this position.
HWY_INLINE void hold(const job& work, int first, int count, float position, cfloat* held)
{
    const auto* gains = reinterpret_cast<const float*>(work.gains + first);
    const auto* slopes = reinterpret_cast<const float*>(work.slopes + first);
    auto* out = reinterpret_cast<float*>(held);
    int i = 0;
    for (; i + lanes <= 2 * count; i += lanes)
        StoreU(Add(Mul(LoadU(d, slopes + i), Set(d, position)), LoadU(d, gains + i)), d,
               out + i);
    for (; i < 2 * count; ++i)
        out[i] = slopes[i] * position + gains[i];
}

template <bool Held>
HWY_NOINLINE void apply_sized(const job& given)
{
    const job work = given; // a copy cannot alias the stores
    // Eight sums hide a multiply-add's latency.
    constexpr int antennas = 4 / block;
    const int links = work.rx * work.tx;
    HWY_ALIGN float delayed[most_rays * 2 * block_samples];
    HWY_ALIGN float held_parts[2 * most_rays * max_rx];
    auto* held = reinterpret_cast<cfloat*>(held_parts);
    for (int first = 0, end = 0; first < work.taps; first = end) {
        end = std::min(work.taps, first + most_rays / work.tx);
        for (int n = work.first; n < work.end; n += block_samples) {
            const float middle = static_cast<float>(n - n % group) + (group - 1) / 2.0F;
            for (int tap = first; tap < end; ++tap)
                delay(work, work.delays[tap], n,
                      delayed + (tap - first) * work.tx * 2 * block_samples);
            if (Held)
                hold(work, first * links, (end - first) * links, middle, held);
            int u = 0;
            for (; u + antennas <= work.rx; u += antennas)
                mix<Held, antennas>(work, first, end, u, n, delayed, held);
            if (antennas > 1 && u < work.rx)
                mix<Held, 1>(work, first, end, u, n, delayed, held);
        }
    }
}

void apply_taps(const job& work)
{
    (work.held ? apply_sized<true> : apply_sized<false>)(work);
}

} // namespace gr::ulbc::tap_kernel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::tap_kernel {

HWY_EXPORT(oversample_planes);
HWY_EXPORT(apply_taps);

void oversample(const delay_filter* filters,
                int count,
                std::ptrdiff_t stride,
                float* planes)
{
    ULBC_DISPATCH(oversample_planes)(filters, count, stride, planes);
}

void apply(const job& work) { ULBC_DISPATCH(apply_taps)(work); }

} // namespace gr::ulbc::tap_kernel
#endif
