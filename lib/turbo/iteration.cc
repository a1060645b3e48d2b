// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/iteration.h"

#include <bitset>

namespace gr::ulbc {

void iteration::load(span<const std::int8_t* const> llr)
{
    d_width = static_cast<int>(llr.size());
    d_halves_run = 0;
    d_resumed = false;
    d_codeword.reserve((d_layout.n + 2) * d_width);
    for (padded_rows* each : {&d_systematic, &d_input, &d_output, &d_decisions,
                              &d_halves[0].parity, &d_halves[1].parity})
        each->reserve(d_layout.slots() * d_width);
    d_scratch.resize(d_layout.steps * trellis::states * bcjr::max_lanes);

    std::int8_t* codeword = d_codeword.data();
    rows::join(llr.data(), d_width, d_layout.n, codeword);
    for (const auto& [first, again] : d_layout.repeats)
        for (int packet = 0; packet < d_width; ++packet) {
            std::int8_t& sum = codeword[first * d_width + packet];
            sum = static_cast<std::int8_t>(
                std::clamp(sum + codeword[again * d_width + packet], -bcjr::channel_limit,
                           bcjr::channel_limit));
        }
    std::fill_n(codeword + d_layout.punctured() * d_width, d_width, 0);
    std::fill_n(codeword + d_layout.known_zero() * d_width, d_width,
                -bcjr::channel_limit);
    for (const int which : {1, 0})
        load_half(d_layout.halves[which], d_halves[which]);
    rows::permute(codeword, d_width, d_layout.systematic_from, d_systematic.data());
}

void iteration::load_half(const window_layout::half& places, constituent& c)
{
    const std::int8_t* codeword = d_codeword.data();
    rows::permute(codeword, d_width, places.parity_from, c.parity.data());
    for (int s = 0; s < trellis::states; ++s) {
        std::fill_n(c.edges[c.turn].alpha[s], (bcjr::max_windows + 2) * d_width, 0);
        std::fill_n(c.edges[c.turn].beta[s], (bcjr::max_windows + 2) * d_width, 0);
    }
    for (int packet = 0; packet < d_width; ++packet) {
        std::array<int, bcjr::tail::bits> llr{};
        std::transform(places.tail_from.begin(), places.tail_from.end(), llr.begin(),
                       [&](int from) { return codeword[from * d_width + packet]; });
        c.tails[packet] = bcjr::tail(llr);
    }
}

void iteration::resume(const std::int8_t* const* states)
{
    rows::join(states, d_width, d_layout.slots(), d_output.data());
    d_resumed = true;
}

void iteration::keep(rows::columns kept)
{
    for (padded_rows* each :
         {&d_systematic, &d_output, &d_halves[0].parity, &d_halves[1].parity}) {
        rows::narrow(each->data(), d_width, d_layout.slots(), kept, d_input.data());
        std::swap(*each, d_input);
    }
    for (constituent& c : d_halves) {
        const auto narrow = [&](const std::uint8_t* from, std::uint8_t* to) {
            rows::narrow(reinterpret_cast<const std::int8_t*>(from), d_width,
                         d_layout.windows + 2, kept, reinterpret_cast<std::int8_t*>(to));
        };
        for (int s = 0; s < trellis::states; ++s) {
            narrow(c.edges[c.turn].alpha[s], c.edges[1 - c.turn].alpha[s]);
            narrow(c.edges[c.turn].beta[s], c.edges[1 - c.turn].beta[s]);
        }
        c.turn = 1 - c.turn;
        for (int from = 0, to = 0; from < d_width; ++from)
            if (kept >> from & 1)
                c.tails[to++] = c.tails[from];
    }
    d_width = static_cast<int>(std::bitset<bcjr::max_packets>(kept).count());
}

// Only the first decoder has the systematic values. It passes them on with its output,
// and adds them to what comes back, which saves interleaving them.
void iteration::run_half(bool decide, bool soft)
{
    const int which = d_halves_run % 2;
    const bool first = which == 0;
    const bool has_prior = d_halves_run++ > 0 || d_resumed;
    constituent& c = d_halves[which];
    if (has_prior)
        rows::permute(d_output.data(), d_width, d_layout.halves[which].input_from,
                      d_input.data());
    if (first && has_prior)
        bcjr::add(d_systematic.data(), d_layout.steps, d_width, d_input.data());
    bcjr::edges& last = c.edges[c.turn];
    for (int s = 0; s < trellis::states; ++s) {
        std::fill_n(last.alpha[s], d_width, s == 0 ? 0 : bcjr::impossible);
        for (int packet = 0; packet < d_width; ++packet)
            last.beta[s][(d_layout.windows + 1) * d_width + packet] =
                c.tails[packet].beta(s);
    }
    c.turn = 1 - c.turn;
    const int size = d_layout.slots() * d_width;
    if (soft)
        d_extrinsic.reserve(3 * size + turbo_code::tail_bits * d_width);
    bcjr::run({d_layout.steps, d_layout.windows, d_width,
               has_prior ? d_input.data() : d_systematic.data(), c.parity.data(),
               first ? d_systematic.data() : nullptr, &last, &c.edges[c.turn],
               d_output.data(), decide ? d_decisions.data() : nullptr, d_scratch.data(),
               soft ? d_extrinsic.data() + (1 + which) * size : nullptr,
               soft ? c.final_alpha[0] : nullptr});
    if (soft && first)
        std::copy_n(d_output.data(), size, d_extrinsic.data());
}

void iteration::run_iterations(int count, bool soft)
{
    for (int half = 2 * count - 1; half >= 0; --half)
        run_half(half == 0, soft && half < 2);
}

rows::columns iteration::crc_passes(rows::columns candidates) const
{
    for (const auto& weights : last_half().crc_weights)
        if (candidates)
            candidates &= bcjr::zero_checksums(d_decisions.data(), weights.data(),
                                               d_layout.steps, d_width);
    return candidates;
}

void iteration::write_bytes(int count, std::uint8_t* const* bytes)
{
    std::array<std::int8_t*, bcjr::max_packets> packets{};
    std::transform(bytes, bytes + d_width, packets.begin(), [](std::uint8_t* each) {
        return reinterpret_cast<std::int8_t*>(each);
    });
    rows::pack_zeros(d_decisions.data(), d_width, last_half().slot_of_bit,
                     d_input.data());
    rows::split(d_input.data(), d_width, count, packets.data());
}

void iteration::write_state(std::int8_t* const* states) const
{
    rows::split(d_output.data(), d_width, d_layout.slots(), states);
}

void iteration::write_extrinsic(std::int8_t* const* extrinsic)
{
    rows::permute(d_output.data(), d_width, d_layout.halves[0].input_from,
                  d_input.data());
    bcjr::sum_extrinsic(d_systematic.data(), d_input.data(), d_layout.steps, d_width,
                        d_extrinsic.data());
    std::int8_t* tails = d_extrinsic.data() + 3 * d_layout.slots() * d_width;
    for (const constituent& c : d_halves) {
        for (int packet = 0; packet < d_width; ++packet) {
            bcjr::tail::state_costs alpha{};
            for (int s = 0; s < trellis::states; ++s)
                alpha[s] = c.final_alpha[s][(d_layout.windows - 1) * d_width + packet];
            for (int i = 0; extrinsic[packet] && i < bcjr::tail::bits; ++i)
                tails[i * d_width + packet] = c.tails[packet].extrinsic(i, alpha);
        }
        tails += bcjr::tail::bits * d_width;
    }
    rows::permute(d_extrinsic.data(), d_width, d_layout.extrinsic_from,
                  d_codeword.data());
    rows::split(d_codeword.data(), d_width, d_layout.n, extrinsic);
}

} // namespace gr::ulbc
