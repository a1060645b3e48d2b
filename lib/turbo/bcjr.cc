// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/bcjr.h"

#include "common/dispatch.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "turbo/bcjr.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::bcjr::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using trellis::states;
using tag = hn::CappedTag<std::int16_t, row>;
using vec = hn::Vec<tag>;
constexpr tag d;
constexpr int lanes = hn::MaxLanes(d);

#define FOR_EACH_STATE(s) _Pragma("GCC unroll 8") for (int s = 0; (s) < states; ++(s))

struct metrics {
    vec of[states];
};

//! The worth of a branch, by its input and parity bits.
struct branches {
    vec of[2][2];
};

HWY_INLINE branches load_branches(const std::int16_t* input,
                                  const std::int16_t* parity,
                                  int at)
{
    const vec x = LoadU(d, input + at);
    const vec z = LoadU(d, parity + at);
    return {{{Zero(d), z}, {x, Add(x, z)}}};
}

HWY_INLINE metrics load(const std::int16_t* from, int stride)
{
    metrics m;
    FOR_EACH_STATE (s)
        m.of[s] = LoadU(d, from + s * stride);
    return m;
}

HWY_INLINE void store(const metrics& m, std::int16_t* to, int stride)
{
    FOR_EACH_STATE (s)
        StoreU(m.of[s], d, to + s * stride);
}

HWY_INLINE metrics centred(const metrics& m)
{
    metrics result;
    FOR_EACH_STATE (s)
        result.of[s] = Sub(m.of[s], m.of[0]);
    return result;
}

HWY_INLINE metrics step_forward(const metrics& alpha, const branches& g, int step)
{
    metrics result;
    FOR_EACH_STATE (s) {
        const int from0 = trellis::previous(s, 0);
        const int from1 = trellis::previous(s, 1);
        result.of[s] = Max(Add(alpha.of[from0], g.of[0][trellis::parity(from0, 0)]),
                           Add(alpha.of[from1], g.of[1][trellis::parity(from1, 1)]));
    }
    return step % 4 == 0 ? centred(result) : result;
}

HWY_INLINE metrics step_back(const metrics& beta, const branches& g, int step)
{
    metrics result;
    FOR_EACH_STATE (s)
        result.of[s] =
            Max(Add(beta.of[trellis::next(s, 0)], g.of[0][trellis::parity(s, 0)]),
                Add(beta.of[trellis::next(s, 1)], g.of[1][trellis::parity(s, 1)]));
    return step % 4 == 0 ? centred(result) : result;
}

//! The best path through a branch with this input bit, less the input's own worth.
HWY_INLINE vec best_path(const metrics& alpha, const std::int16_t* beta, vec z, int input)
{
    vec by_parity[2] = {Set(d, INT16_MIN), Set(d, INT16_MIN)};
    FOR_EACH_STATE (s) {
        const vec path =
            Add(alpha.of[s], LoadU(d, beta + trellis::next(s, input) * lanes));
        vec& best = by_parity[trellis::parity(s, input)];
        best = Max(best, path);
    }
    return Max(by_parity[0], Add(by_parity[1], z));
}

//! Centres the metrics, and puts known ones into the lane of one window.
HWY_INLINE metrics pinned(const metrics& m,
                          int lane,
                          const std::array<std::int16_t, states>& known)
{
    const auto there = Eq(Iota(d, 0), Set(d, static_cast<std::int16_t>(lane)));
    metrics result = centred(m);
    FOR_EACH_STATE (s)
        result.of[s] = IfThenElse(there, Set(d, known[s]), result.of[s]);
    return result;
}

//! Leaves in the scratch rows the beta that follows each step.
HWY_INLINE void backward(const pass& p, int first)
{
    metrics beta = load(&p.last_edges->beta[0][first + 2], row + 2);
    for (int t = warm_up - 1; t >= 0; --t)
        beta = step_back(beta, load_branches(p.input, p.parity, t * row + first + 1), t);
    beta = pinned(beta, p.windows - 1 - first, p.final_beta);

    for (int t = p.steps - 1; t >= 0; --t) {
        store(beta, p.scratch + t * states * lanes, lanes);
        beta = step_back(beta, load_branches(p.input, p.parity, t * row + first), t);
    }
    store(centred(load(p.scratch + (warm_up - 1) * states * lanes, lanes)),
          &p.next_edges->beta[0][first + 1], row + 2);
}

HWY_INLINE void forward(const pass& p, int first)
{
    constexpr std::array<std::int16_t, states> state_zero{
        0,          impossible, impossible, impossible,
        impossible, impossible, impossible, impossible};
    metrics alpha = load(&p.last_edges->alpha[0][first], row + 2);
    for (int t = p.steps - warm_up; t < p.steps; ++t)
        alpha =
            step_forward(alpha, load_branches(p.input, p.parity, t * row + first - 1), t);
    alpha = pinned(alpha, -first, state_zero);

    for (int t = 0; t < p.steps; ++t) {
        if (HWY_UNLIKELY(t == p.steps - warm_up))
            store(centred(alpha), &p.next_edges->alpha[0][first + 1], row + 2);
        const int at = t * row + first;
        const branches g = load_branches(p.input, p.parity, at);
        const std::int16_t* beta = p.scratch + t * states * lanes;
        const vec extrinsic = Sub(best_path(alpha, beta, g.of[0][1], 1),
                                  best_path(alpha, beta, g.of[0][1], 0));
        StoreU(Add(extrinsic, g.of[1][0]), d, p.posterior + at);

        const vec e = Clamp(extrinsic, Set(d, -extrinsic_limit), Set(d, extrinsic_limit));
        const vec scaled = Sub(e, hn::ShiftRight<2>(Add(e, Set(d, 2))));
        StoreU(Add(scaled, LoadU(d, p.systematic + at)), d, p.output + at);
        alpha = step_forward(alpha, g, t);
    }
}

void run_pass(const pass& work)
{
    const pass p = work; // a copy cannot alias the stores, so it stays in registers
    for (int first = 0; first < p.windows; first += lanes) {
        backward(p, first);
        forward(p, first);
    }
}

//! Lanes hold consecutive LLRs.
template <class Tag>
HWY_INLINE void quantise_lanes(Tag df, const float* llr, float gain, std::int16_t* out)
{
    const auto scaled = Mul(LoadU(df, llr), Set(df, gain));
    const auto limited = Clamp(IfThenZeroElse(IsNaN(scaled), scaled),
                               Set(df, -channel_limit), Set(df, channel_limit));
    // Adding 1.5 * 2^23 rounds to even on every target; NearestInt does not.
    const auto magic = Set(df, 0x1.8p23F);
    const auto whole =
        ConvertTo(hn::RebindToSigned<Tag>(), Sub(Add(limited, magic), magic));
    const hn::Rebind<std::int16_t, Tag> narrow;
    StoreU(DemoteTo(narrow, whole), narrow, out);
}

void quantise_all(const float* llr, int count, float gain, std::int16_t* out)
{
    const hn::ScalableTag<float> df;
    const int width = static_cast<int>(Lanes(df));
    // The last vector overlaps the one before; a codeword is longer than any vector.
    for (int i = 0; i < count; i += width) {
        const int at = std::min(i, count - width);
        quantise_lanes(df, llr + at, gain, out + at);
    }
}

std::uint16_t
xor_weights(const std::int16_t* posterior, const std::int16_t* weights, int steps)
{
    vec sum = Zero(d);
    for (int at = 0; at < steps * row; at += lanes)
        sum = Xor(sum, AndNot(hn::ShiftRight<15>(LoadU(d, posterior + at)),
                              LoadU(d, weights + at)));
    std::int16_t parts[lanes];
    StoreU(sum, d, parts);
    std::uint16_t total = 0;
    for (const std::int16_t part : parts)
        total ^= part;
    return total;
}

#undef FOR_EACH_STATE

} // namespace gr::ulbc::bcjr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::bcjr {

HWY_EXPORT(run_pass);
HWY_EXPORT(quantise_all);
HWY_EXPORT(xor_weights);

void run(const pass& work) { ULBC_DISPATCH(run_pass)(work); }

void quantise(const float* llr, int count, float gain, std::int16_t* out)
{
    ULBC_DISPATCH(quantise_all)(llr, count, gain, out);
}

std::uint16_t
checksum(const std::int16_t* posterior, const std::int16_t* weights, int steps)
{
    return ULBC_DISPATCH(xor_weights)(posterior, weights, steps);
}

} // namespace gr::ulbc::bcjr
#endif
