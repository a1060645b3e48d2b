// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/excision_kernels.h"

#include "common/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "interference/excision_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "common/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::HWY_NAMESPACE {

float split_samples(const cfloat* frame,
                    const float* window,
                    const cfloat* twiddles,
                    int half,
                    cfloat* out)
{
    float energy = 0;
    int i = 0;
#if ULBC_HAS_VECTORS
    vec early_squares = Zero(d);
    vec late_squares = Zero(d);
    for (; i + width <= half; i += width) {
        const vec rising = load_real(window + i);
        const vec early = Mul(load(frame + i), rising);
        const vec late = Mul(load(frame + half + i), Sub(Set(d, 1), rising));
        early_squares = MulAdd(early, early, early_squares);
        late_squares = MulAdd(late, late, late_squares);
        store(Add(early, late), out + i);
        store(product(Sub(early, late), load(twiddles + i)), out + half + i);
    }
    energy = sum_of_lanes(Add(early_squares, late_squares));
#endif
    for (; i < half; ++i) {
        const cfloat early = frame[i] * window[i];
        const cfloat late = frame[half + i] * (1 - window[i]);
        energy += std::norm(early) + std::norm(late);
        out[i] = early + late;
        out[half + i] = unfused_product(early - late, twiddles[i]);
    }
    return energy;
}

void subtract_samples(const cfloat* halves,
                      const cfloat* twiddles,
                      int half,
                      cfloat* overlap,
                      cfloat* samples)
{
    int i = 0;
#if ULBC_HAS_VECTORS
    for (; i + width <= half; i += width) {
        const vec even = load(halves + i);
        const vec odd = product<true>(load(halves + half + i), load(twiddles + i));
        store(Sub(load(samples + i), Add(load(overlap + i), Add(even, odd))),
              samples + i);
        store(Sub(even, odd), overlap + i);
    }
#endif
    for (; i < half; ++i) {
        const cfloat odd = unfused_product(halves[half + i], std::conj(twiddles[i]));
        samples[i] -= overlap[i] + (halves[i] + odd);
        overlap[i] = halves[i] - odd;
    }
}

void sum_nine_powers(const float* powers, int count, float* out)
{
    const hwy::HWY_NAMESPACE::CappedTag<float, 16> bins;
    const auto three = [bins](const float* first) HWY_ATTR {
        return Add(Add(LoadU(bins, first), LoadU(bins, first + 1)),
                   LoadU(bins, first + 2));
    };
    for (int i = 0; i < count; i += hwy::HWY_NAMESPACE::MaxLanes(bins))
        StoreU(Add(Add(three(powers + i), three(powers + i + 3)), three(powers + i + 6)),
               bins, out + i);
}

int find_power_above(const float* powers, int count, float limit)
{
    const hwy::HWY_NAMESPACE::CappedTag<float, 16> bins;
    constexpr int lanes = hwy::HWY_NAMESPACE::MaxLanes(bins);
    int i = 0;
    while (i + lanes <= count &&
           AllFalse(bins, Gt(LoadU(bins, powers + i), Set(bins, limit))))
        i += lanes;
    while (i < count && !(powers[i] > limit))
        ++i;
    return i;
}

} // namespace gr::ulbc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc {

HWY_EXPORT(split_samples);
HWY_EXPORT(subtract_samples);
HWY_EXPORT(sum_nine_powers);
HWY_EXPORT(find_power_above);

float split_frame(const cfloat* frame,
                  const float* window,
                  const cfloat* twiddles,
                  int half,
                  cfloat* out)
{
    return ULBC_DISPATCH(split_samples)(frame, window, twiddles, half, out);
}

void subtract_frame(const cfloat* halves,
                    const cfloat* twiddles,
                    int half,
                    cfloat* overlap,
                    cfloat* samples)
{
    ULBC_DISPATCH(subtract_samples)(halves, twiddles, half, overlap, samples);
}

void sum_nine(const float* powers, int count, float* out)
{
    ULBC_DISPATCH(sum_nine_powers)(powers, count, out);
}

int find_above(const float* powers, int count, float limit)
{
    return ULBC_DISPATCH(find_power_above)(powers, count, limit);
}

} // namespace gr::ulbc
#endif
