// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/sample_kernels.h"

#include "common/combine.h"
#include "common/dispatch.h"
#include "common/prefetch.h"
#include "common/unroll.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "common/sample_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

void multiply_samples(
    const cfloat* samples, cfloat offset, const cfloat* weights, int count, cfloat* out)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    const vec offsets = in_every_place(offset);
    HWY_UNROLL(4)
    for (; i + width <= count; i += width)
        store(product(Sub(load(samples + i), offsets), load(weights + i)), out + i);
#endif
    for (; i < count; ++i)
        out[i] = unfused_product(samples[i] - offset, weights[i]);
}

void multiply_side_by_side(const cfloat* const* streams,
                           const cfloat* offsets,
                           int antennas,
                           const cfloat* weights,
                           int count,
                           cfloat* const* out)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    constexpr int turn = 4;
    for (; i + turn * width <= count; i += turn * width) {
        for (int antenna = 0; antenna < antennas; ++antenna) {
            const cfloat* from = streams[antenna] + i;
            cfloat* to = out[antenna] + i;
            const vec offset = in_every_place(offsets[antenna]);
            FOR_EACH (j, turn)
                store(product(Sub(load(from + j * width), offset),
                              load(weights + i + j * width)),
                      to + j * width);
        }
    }
#endif
    for (int antenna = 0; antenna < antennas; ++antenna)
        multiply_samples(streams[antenna] + i, offsets[antenna], weights + i, count - i,
                         out[antenna] + i);
}

void weigh_samples(const cfloat* samples, const float* weights, int count, cfloat* out)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    HWY_UNROLL(4)
    for (; i + width <= count; i += width)
        store(Mul(load(samples + i), load_real(weights + i)), out + i);
#endif
    for (; i < count; ++i)
        out[i] = samples[i] * weights[i];
}

void add_sample_powers(const cfloat* samples, float weight, int count, float* powers)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    for (; i + 2 * width <= count; i += 2 * width) {
        const auto low = Mul(load(samples + i), load(samples + i));
        const auto high = Mul(load(samples + i + width), load(samples + i + width));
        const auto power = Add(ConcatEven(d, high, low), ConcatOdd(d, high, low));
        StoreU(Add(LoadU(d, powers + i), Mul(power, Set(d, weight))), d, powers + i);
    }
#endif
    for (; i < count; ++i)
        powers[i] += std::norm(samples[i]) * weight;
}

cfloat correlate_samples(const cfloat* x, const cfloat* y, int count)
{
    cfloat sum;
    int i = 0;
#if ULBC_HAS_VECTORS
    correlator products;
    for (; i + width <= count; i += width)
        products.add(load(x + i), load(y + i));
    sum = products.sum();
#endif
    for (; i < count; ++i)
        sum += x[i] * std::conj(y[i]);
    return sum;
}

//! The next two loops take turns over a receiver's input. Each asks for half of the
//! samples that come so many calls later, which keeps the memory busy during both.
[[maybe_unused]] constexpr int ahead = 3;

void sum_streams(const cfloat* const* streams,
                 int antennas,
                 std::ptrdiff_t first,
                 int count,
                 int lag,
                 lag_sums& out)
{
    int done = 0;
    float energy = 0;
    cfloat correlation;
#if ULBC_HAS_VECTORS
    done = count / width * width;
    vec squares = Zero(d);
    correlator products;
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const cfloat* samples = streams[antenna] + first;
        vec sum = Zero(d);
        HWY_UNROLL(4)
        for (int i = 0; i < done; i += width) {
            const vec x = load(samples + i);
            prefetch(samples + ahead * count + (count + i) / 2, 1);
            sum = Add(sum, x);
            squares = MulAdd(x, x, squares);
            products.add(x, load(samples + i - lag));
        }
        out.sums[antenna] = sum_of_samples(sum);
    }
    energy = sum_of_lanes(squares);
    correlation = products.sum();
#else
    std::fill_n(out.sums.begin(), antennas, 0);
#endif
    for (int antenna = 0; done < count && antenna < antennas; ++antenna) {
        const cfloat* samples = streams[antenna] + first;
        for (int i = done; i < count; ++i) {
            out.sums[antenna] += samples[i];
            energy += std::norm(samples[i]);
            correlation += samples[i] * std::conj(samples[i - lag]);
        }
    }
    out.energy = energy;
    out.correlation = correlation;
}

void sum_powers(const cfloat* const* streams,
                int antennas,
                std::ptrdiff_t first,
                int count,
                sample_powers* out)
{
    for (int antenna = 0; antenna < antennas; ++antenna) {
        const cfloat* samples = streams[antenna] + first;
        sample_powers powers{};
        int i = 0;
#if ULBC_HAS_VECTORS
        vec sum = Zero(d);
        vec peak = Zero(d);
        HWY_UNROLL(2)
        for (; i + 2 * width <= count; i += 2 * width) {
            prefetch(samples + ahead * count + i / 2, 1);
            const vec a = Mul(load(samples + i), load(samples + i));
            const vec b = Mul(load(samples + i + width), load(samples + i + width));
            const vec both = Add(OddEven(b, a), Reverse2(d, OddEven(a, b)));
            sum = Add(sum, both);
            peak = Max(peak, both);
        }
        powers = {sum_of_lanes(sum), GetLane(MaxOfLanes(d, peak))};
#endif
        for (; i < count; ++i)
            powers = {powers.sum + std::norm(samples[i]),
                      std::max(powers.peak, std::norm(samples[i]))};
        out[antenna] = powers;
    }
}

int clip_samples(const cfloat* samples, int count, float limit, cfloat* out)
{
    int i = 0;
    bool within = true;
#if ULBC_HAS_VECTORS
    auto over = FirstN(d, 0);
    HWY_UNROLL(4)
    for (; i + width <= count; i += width) {
        const vec x = load(samples + i);
        over = Or(over, Gt(Abs(x), Set(d, limit)));
        store(x, out + i);
    }
    within = AllFalse(d, over);
#endif
    const auto* parts = reinterpret_cast<const float*>(samples);
    int clipped = 0;
    for (int j = within ? 2 * i : 0; j < 2 * count; ++j) {
        clipped += std::abs(parts[j]) > limit;
        reinterpret_cast<float*>(out)[j] = std::clamp(parts[j], -limit, limit);
    }
    return clipped;
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(multiply_samples);
HWY_EXPORT(multiply_side_by_side);
HWY_EXPORT(weigh_samples);
HWY_EXPORT(add_sample_powers);
HWY_EXPORT(correlate_samples);
HWY_EXPORT(sum_streams);
HWY_EXPORT(sum_powers);
HWY_EXPORT(clip_samples);

void multiply(
    const cfloat* samples, cfloat offset, const cfloat* weights, int count, cfloat* out)
{
    ULBC_DISPATCH(multiply_samples)(samples, offset, weights, count, out);
}

void multiply_streams(const cfloat* const* streams,
                      const cfloat* offsets,
                      int antennas,
                      const cfloat* weights,
                      int count,
                      cfloat* const* out)
{
    ULBC_DISPATCH(multiply_side_by_side)(streams, offsets, antennas, weights, count, out);
}

void weigh(const cfloat* samples, const float* weights, int count, cfloat* out)
{
    ULBC_DISPATCH(weigh_samples)(samples, weights, count, out);
}

void add_powers(const cfloat* samples, float weight, int count, float* powers)
{
    ULBC_DISPATCH(add_sample_powers)(samples, weight, count, powers);
}

//! Doubles what there is with each step, so that rounding errors do not build up.
void fill_phase_ramp(std::complex<double> first, double step, int count, cfloat* out)
{
    out[0] = cfloat(first);
    for (int done = 1; done < count; done *= 2) {
        const cfloat turn(std::polar(1.0, step * done));
        combine(&turn, out, 1, std::min(done, count - done), out + done);
    }
}

cfloat correlate(const cfloat* x, const cfloat* y, int count)
{
    return ULBC_DISPATCH(correlate_samples)(x, y, count);
}

void sum_with_lag(const cfloat* const* streams,
                  int antennas,
                  std::ptrdiff_t first,
                  int count,
                  int lag,
                  lag_sums& out)
{
    ULBC_DISPATCH(sum_streams)(streams, antennas, first, count, lag, out);
}

void measure_powers(const cfloat* const* streams,
                    int antennas,
                    std::ptrdiff_t first,
                    int count,
                    sample_powers* out)
{
    ULBC_DISPATCH(sum_powers)(streams, antennas, first, count, out);
}

int clip(const cfloat* samples, int count, float limit, cfloat* out)
{
    return ULBC_DISPATCH(clip_samples)(samples, count, limit, out);
}

} // namespace gr::ulbc
#endif
