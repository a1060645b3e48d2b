// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/bcjr.h"

#include "common/dispatch.h"
#include "common/unroll.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "turbo/bcjr.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::bcjr::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using trellis::states;
template <int Most>
using bytes_tag =
    hn::CappedTag<std::uint8_t, std::min<int>(Most, HWY_LANES(std::uint8_t))>;
using tag = bytes_tag<max_windows>; // these lanes divide any row
using vec = hn::Vec<tag>;
constexpr tag d;
constexpr hn::RebindToSigned<tag> di;
constexpr int lanes = hn::MaxLanes(d);

//! Walks the windows in the lanes from `first` on, back and then forth.
template <class Tag>
class walk
{
public:
    static constexpr int lanes = hn::MaxLanes(Tag());

    HWY_INLINE walk(const pass& work, int first)
        : p(work), d_first(first), d_row(std::ptrdiff_t{max_windows} * work.packets)
    {
    }

    //! Leaves in the scratch rows the beta that follows each step.
    HWY_INLINE void backward() const
    {
        const std::uint8_t* edge = &p.last_edges->beta[0][d_first + 2 * p.packets];
        costs beta = load(edge, edges::size);
        for (int t = warm_up - 1; t >= 0; --t)
            beta = step_back(beta, branches_at(t * d_row + p.packets), t);
        beta = join((p.windows - 1) * p.packets, beta, load(edge, edges::size));
        for (int t = p.steps - 1; t >= 0; --t) {
            store(beta, p.scratch + t * states * lanes, lanes);
            beta = step_back(beta, branches_at(t * d_row), t);
        }
        store(load(p.scratch + (warm_up - 1) * states * lanes, lanes),
              &p.next_edges->beta[0][d_first + p.packets], edges::size);
    }

    template <bool Soft>
    HWY_INLINE void forward() const
    {
        const std::uint8_t* edge = &p.last_edges->alpha[0][d_first];
        costs alpha = load(edge, edges::size);
        for (int t = p.steps - warm_up; t < p.steps; ++t)
            alpha = step_forward(alpha, branches_at(t * d_row - p.packets), t,
                                 [](int, int, int, vec) HWY_ATTR {});
        alpha = join(p.packets, load(edge, edges::size), alpha);
        for (int t = 0; t < p.steps; ++t) {
            if (HWY_UNLIKELY(t == p.steps - warm_up))
                store(alpha, &p.next_edges->alpha[0][d_first + p.packets], edges::size);
            const std::uint8_t* beta = p.scratch + t * states * lanes;
            const branches g = branches_at(t * d_row);
            vec best[2] = {Zero(d), Zero(d)};
            vec by_parity[2] = {Zero(d), Zero(d)};
            alpha = step_forward(
                alpha, g, t, [&](int to, int input, int parity, vec so_far) HWY_ATTR {
                    const vec whole = SaturatedAdd(so_far, LoadU(d, beta + to * lanes));
                    best[input] = to == 0 ? whole : Min(best[input], whole);
                    if constexpr (Soft) // the two branches into a state differ in both
                                        // bits
                        by_parity[parity] =
                            to == 0 ? whole : Min(by_parity[parity], whole);
                });
            write_results(t * d_row + d_first, best);
            if constexpr (Soft)
                StoreU(extrinsic_of(p.parity + t * d_row + d_first, by_parity), di,
                       p.parity_output + t * d_row + d_first);
        }
        if constexpr (Soft)
            store(alpha, p.final_alpha + d_first, edges::size);
    }

private:
    using vec = hn::Vec<Tag>;
    static constexpr Tag d{};
    static constexpr hn::RebindToSigned<Tag> di{};

    struct costs {
        vec of[states];
    };

    struct branches {
        vec of[2][2]; //!< by input and parity bit
    };

    HWY_INLINE branches branches_at(std::ptrdiff_t at) const
    {
        const auto x = LoadU(di, p.input + d_first + at);
        const auto z = LoadU(di, p.parity + d_first + at);
        const vec against_x = BitCast(d, Max(x, Zero(di)));
        const vec zeros = Add(against_x, BitCast(d, Max(z, Zero(di))));
        const vec one_zero = Sub(zeros, BitCast(d, x));
        return {{{zeros, Sub(zeros, BitCast(d, z))},
                 {one_zero, Sub(one_zero, BitCast(d, z))}}};
    }

    HWY_INLINE static costs load(const std::uint8_t* from, int stride)
    {
        costs m;
        FOR_EACH (s, states)
            m.of[s] = LoadU(d, from + s * stride);
        return m;
    }

    HWY_INLINE static void store(const costs& m, std::uint8_t* to, int stride)
    {
        FOR_EACH (s, states)
            StoreU(m.of[s], d, to + s * stride);
    }

    //! `low` in the places of a row before `border`, and `high` from there on.
    HWY_INLINE costs join(int border, const costs& low, const costs& high) const
    {
        const auto is_low = FirstN(d, std::clamp(border - d_first, 0, lanes));
        costs result;
        FOR_EACH (s, states)
            result.of[s] = IfThenElse(is_low, low.of[s], high.of[s]);
        return result;
    }

    HWY_INLINE static costs renormalised(costs m, int step)
    {
        if (step % renormalise_every == 0) {
            const vec least = Min(Min(Min(m.of[0], m.of[1]), Min(m.of[2], m.of[3])),
                                  Min(Min(m.of[4], m.of[5]), Min(m.of[6], m.of[7])));
            FOR_EACH (s, states)
                m.of[s] = Sub(m.of[s], least);
        }
        return m;
    }

    //! `visit` is given each branch's end, its input and parity bits, and the least cost
    //! up to its end.
    template <class Visit>
    HWY_INLINE static costs
    step_forward(const costs& alpha, const branches& g, int step, Visit visit)
    {
        costs result;
#pragma GCC unroll 8
        for (int i = 0; i < states; ++i) {
            const int s = i / 2 + i % 2 * 4; // by butterflies, to free registers early
            const int from0 = trellis::previous(s, 0);
            const int from1 = trellis::previous(s, 1);
            const vec by0 =
                SaturatedAdd(alpha.of[from0], g.of[0][trellis::parity(from0, 0)]);
            const vec by1 =
                SaturatedAdd(alpha.of[from1], g.of[1][trellis::parity(from1, 1)]);
            result.of[s] = Min(by0, by1);
            visit(s, 0, trellis::parity(from0, 0), by0);
            visit(s, 1, trellis::parity(from1, 1), by1);
        }
        return renormalised(result, step);
    }

    HWY_INLINE static costs step_back(const costs& beta, const branches& g, int step)
    {
        costs result;
        FOR_EACH (s, states)
            result.of[s] = Min(SaturatedAdd(beta.of[trellis::next(s, 0)],
                                            g.of[0][trellis::parity(s, 0)]),
                               SaturatedAdd(beta.of[trellis::next(s, 1)],
                                            g.of[1][trellis::parity(s, 1)]));
        return renormalised(result, step);
    }

    //! Three quarters of a - b. Saturating and averaging instructions have fewer ports
    //! than the rest, and the recursions keep those busy.
    HWY_INLINE static vec scaled_difference(vec a, vec b)
    {
        const vec low = Min(a, b);
        const vec size = Min(Sub(Max(a, b), low), Set(d, extrinsic_limit));
        const vec negative = VecFromMask(d, Eq(low, a));
        return Sub(Xor(AverageRound(size, AverageRound(size, Zero(d))), negative),
                   negative);
    }

    //! From the least costs of a 0 and a 1, without the share of the bit's own value.
    //! That is loaded again, which spares two registers.
    HWY_INLINE static auto extrinsic_of(const std::int8_t* own, const vec* best)
    {
        const auto x = LoadU(di, own);
        const vec against_zero = BitCast(d, Max(x, Zero(di)));
        const vec zero = Sub(best[0], against_zero);
        const vec one = Sub(best[1], Sub(against_zero, BitCast(d, x)));
        return BitCast(di, scaled_difference(zero, one));
    }

    HWY_INLINE void write_results(std::ptrdiff_t at, const vec* best) const
    {
        if (p.decisions)
            StoreU(BitCast(di, SaturatedSub(best[1], best[0])), di, p.decisions + at);
        const auto extrinsic = extrinsic_of(p.input + at, best);
        StoreU(p.systematic ? SaturatedAdd(extrinsic, LoadU(di, p.systematic + at))
                            : extrinsic,
               di, p.output + at);
    }

    const pass p; // a copy cannot alias the stores, so it stays in registers
    const int d_first;
    const std::ptrdiff_t d_row;
};

template <class Tag, bool Soft>
HWY_NOINLINE void walk_all(const pass& work, int first, int end)
{
    for (; first < end; first += walk<Tag>::lanes) {
        const walk<Tag> windows(work, first);
        windows.backward();
        windows.template forward<Soft>();
    }
}

void run_pass(const pass& work)
{
    using wide = bytes_tag<max_lanes>;
    const int places = work.windows * work.packets;
    const int in_wide = (places + max_windows - 1) / max_lanes * max_lanes;
    const bool soft = work.parity_output;
    (soft ? walk_all<wide, true> : walk_all<wide, false>)(work, 0,
                                                          std::min(in_wide, places));
    (soft ? walk_all<tag, true> : walk_all<tag, false>)(work, in_wide, places);
}

void add_rows(const std::int8_t* values, int count, std::int8_t* sums)
{
    for (int at = 0; at < count; at += lanes)
        StoreU(SaturatedAdd(LoadU(di, sums + at), LoadU(di, values + at)), di, sums + at);
}

void sum_extrinsic_rows(const std::int8_t* systematic,
                        const std::int8_t* second,
                        int count,
                        std::int8_t* first)
{
    for (int at = 0; at < count; at += lanes) {
        // The difference is an extrinsic value, or less, and so fits.
        const auto own = Sub(LoadU(di, first + at), LoadU(di, systematic + at));
        StoreU(Max(SaturatedAdd(own, LoadU(di, second + at)), Set(di, -127)), di,
               first + at);
    }
}

//! For each width, the window of each place in a row.
constexpr auto windows_of = [] {
    std::array<std::array<std::uint8_t, max_windows * max_packets>, max_packets> table{};
    for (int packets = 1; packets <= max_packets; ++packets)
        for (int place = 0; place < max_windows * packets; ++place)
            table[packets - 1][place] = place / packets;
    return table;
}();

//! Lanes are those of walk. A byte shuffle gives each its window's weight.
rows::columns xor_weights(const std::int8_t* decisions,
                          const std::uint8_t* weights,
                          int steps,
                          int packets)
{
    const int row = max_windows * packets;
    std::uint8_t sums[max_windows * max_packets + rows::spare] = {};
    for (int first = 0; first < row; first += lanes) {
        const std::uint8_t* window = &windows_of[packets - 1][first];
        const auto sum_steps = [&](auto weight_at) HWY_ATTR {
            vec sum = Zero(d);
            const std::int8_t* own = decisions + first;
            HWY_UNROLL(4)
            for (int t = 0; t < steps; ++t, own += row)
                sum = Xor(sum,
                          IfThenElseZero(Eq(BitCast(d, LoadU(di, own)), Zero(d)),
                                         weight_at(weights + t * max_windows + *window)));
            StoreU(sum, d, sums + first);
        };
#if ULBC_HAS_VECTORS
        if (packets > 1) {
            const vec order = Sub(LoadU(d, window), Set(d, *window));
            sum_steps([order](const std::uint8_t* from) HWY_ATTR {
                return TableLookupBytes(LoadDup128(d, from), order);
            });
            continue;
        }
#endif
        sum_steps([](const std::uint8_t* from) HWY_ATTR { return LoadU(d, from); });
    }
    std::uint8_t totals[max_packets] = {};
    for (int first = 0; first < row; first += packets)
        for (int p = 0; p < max_packets; ++p)
            totals[p] ^= sums[first + p];
    rows::columns zeros = 0;
    for (int p = 0; p < packets; ++p)
        zeros |= rows::columns{totals[p] == 0} << p;
    return zeros;
}

} // namespace gr::ulbc::bcjr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ulbc::bcjr {

HWY_EXPORT(run_pass);
HWY_EXPORT(add_rows);
HWY_EXPORT(sum_extrinsic_rows);
HWY_EXPORT(xor_weights);

void run(const pass& work) { ULBC_DISPATCH(run_pass)(work); }

void add(const std::int8_t* values, int steps, int packets, std::int8_t* sums)
{
    ULBC_DISPATCH(add_rows)(values, steps * max_windows * packets, sums);
}

void sum_extrinsic(const std::int8_t* systematic,
                   const std::int8_t* second,
                   int steps,
                   int packets,
                   std::int8_t* first)
{
    ULBC_DISPATCH(sum_extrinsic_rows)
    (systematic, second, steps * max_windows * packets, first);
}

rows::columns zero_checksums(const std::int8_t* decisions,
                             const std::uint8_t* weights,
                             int steps,
                             int packets)
{
    return ULBC_DISPATCH(xor_weights)(decisions, weights, steps, packets);
}

} // namespace gr::ulbc::bcjr
#endif
