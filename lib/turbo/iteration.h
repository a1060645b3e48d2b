// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/gather.h"
#include "turbo/quantise.h"
#include "turbo/tail.h"
#include "turbo/window_layout.h"

#include <cmath>

namespace gr::ulbc {

//! Decodes this many packets side by side.
template <int Packets>
class iteration
{
public:
    explicit iteration(const window_layout& layout)
        : d_layout(layout), d_halves{constituent(layout), constituent(layout)},
          d_channel((layout.n + 2) * Packets), d_systematic(layout), d_input(layout),
          d_output(layout), d_decisions(layout),
          d_scratch(layout.steps * trellis::states * bcjr::max_lanes),
          d_extrinsic(Packets == 1 ? 3 * layout.slots() + turbo_code::tail_bits : 0)
    {
        std::fill_n(&d_channel[layout.known_zero() * Packets], Packets,
                    -bcjr::channel_limit);
    }

    //! Takes new packets, each with its gain. Returns false if an LLR was NaN.
    bool load(const float* llr, const float* gains)
    {
        d_halves_run = 0;
        d_resumed = false;
        return bcjr::quantise(llr, d_layout.n, Packets, gains, d_channel.data());
    }

    //! Runs the next constituent decoder. `decide` prepares for crc_passes() and
    //! write_bits(). The last two halves before write_extrinsic() must be `soft`.
    void run_half(bool decide, bool soft = false)
    {
        const int half = d_halves_run++;
        const window_layout::half& places = d_layout.halves[half % 2];
        constituent& c = d_halves[half % 2];
        if (half < 2)
            load_half(places, c);
        // Only the first decoder has the systematic values. It passes them on with its
        // output, and adds them to what comes back, which saves interleaving them.
        const bool first = half % 2 == 0;
        const bool has_prior = half > 0 || d_resumed;
        if (half == 0)
            gather<Packets>(d_channel.data(), d_layout.systematic_from,
                            d_systematic.data());
        if (has_prior)
            gather<Packets>(d_output.data(), places.input_from, d_input.data());
        if (first && has_prior)
            bcjr::add(d_systematic.data(), d_layout.steps, Packets, d_input.data());
        const int turn = half / 2 % 2;
        for (int s = 0; s < trellis::states; ++s) {
            std::fill_n(c.edges[turn].alpha[s], Packets, s == 0 ? 0 : bcjr::impossible);
            std::copy_n(c.final_beta[s], Packets,
                        &c.edges[turn].beta[s][(d_layout.windows + 1) * Packets]);
        }
        bcjr::run({d_layout.steps, d_layout.windows, Packets,
                   has_prior ? d_input.data() : d_systematic.data(), c.parity.data(),
                   first ? d_systematic.data() : nullptr, &c.edges[turn],
                   &c.edges[1 - turn], d_output.data(),
                   decide ? d_decisions.data() : nullptr, d_scratch.data(),
                   soft ? &d_extrinsic[(1 + half % 2) * d_layout.slots()] : nullptr,
                   soft ? c.final_alpha[0] : nullptr});
        if (soft && first)
            std::copy_n(d_output.data(), d_layout.slots(), d_extrinsic.data());
    }

    void run_iterations(int count, bool soft = false)
    {
        for (int half = 2 * count - 1; half >= 0; --half)
            run_half(half == 0, soft && half < 2);
    }

    bool crc_passes()
    {
        const auto& all = d_layout.halves[(d_halves_run - 1) % 2].crc_weights;
        return std::all_of(all.begin(), all.end(), [this](const auto& weights) {
            return bcjr::checksum(d_decisions.data(), weights.data(), d_layout.steps) ==
                   0;
        });
    }

    //! After a whole iteration: the second decoder's extrinsic values, the decoder's
    //! state.
    void save(std::vector<std::int8_t>& state)
    {
        state.assign(d_output.data(), d_output.data() + d_layout.slots());
    }

    //! After load(): starts from saved values, times the ratio of the new gain to theirs.
    void resume(const std::vector<std::int8_t>& state, float ratio)
    {
        const auto factor =
            static_cast<std::int16_t>(std::lround(64 * std::min(ratio, 3.9F)));
        std::transform(
            state.begin(), state.end(), d_output.data(), [factor](std::int8_t value) {
                return std::clamp<std::int16_t>(
                    static_cast<std::int16_t>(value * factor + 32) >> 6, -126, 126);
            });
        d_resumed = true;
    }

    //! After a soft iteration of a lone packet: a value for each bit of the codeword,
    //! times `factor`. A systematic bit's is the sum of both decoders'.
    void write_extrinsic(float factor, float* out)
    {
        std::int8_t* second = d_input.data();
        const std::int8_t* systematic = d_systematic.data();
        std::int8_t* sums = d_extrinsic.data();
        gather(d_output.data(), d_layout.halves[0].input_from, second);
        for (int i = 0, end = d_layout.slots(); i < end; ++i)
            sums[i] =
                std::clamp<std::int16_t>(sums[i] - systematic[i] + second[i], -127, 127);
        for (int which = 0; which < 2; ++which) {
            bcjr::tail::state_costs alpha{};
            for (int s = 0; s < trellis::states; ++s)
                alpha[s] = d_halves[which].final_alpha[s][d_layout.windows - 1];
            const bcjr::tail end = tail_of(d_layout.halves[which], 0);
            for (int i = 0; i < end.bits; ++i)
                d_extrinsic[3 * d_layout.slots() + which * end.bits + i] =
                    end.extrinsic(i, alpha);
        }
        auto* in_order = reinterpret_cast<std::int8_t*>(d_scratch.data());
        gather(d_extrinsic.data(), d_layout.extrinsic_from, in_order);
        bcjr::dequantise(in_order, d_layout.n, factor, out);
    }

    void write_bits(std::uint8_t* bits)
    {
        std::int8_t* in_order = d_input.data();
        gather<Packets>(d_decisions.data(),
                        d_layout.halves[(d_halves_run - 1) % 2].slot_of_bit, in_order);
        const std::size_t k = d_layout.k;
#pragma GCC ivdep
        for (std::size_t i = 0; i < k; ++i)
            for (int packet = 0; packet < Packets; ++packet)
                bits[packet * k + i] = in_order[i * Packets + packet] == 0;
    }

private:
    //! With a spare row at each end for the kernel's shifted loads.
    class rows
    {
    public:
        explicit rows(const window_layout& layout)
            : d_values(layout.slots() * Packets + 2 * spare)
        {
        }
        std::int8_t* data() { return d_values.data() + spare; }

    private:
        static constexpr int spare = bcjr::max_windows * Packets;
        volk::vector<std::int8_t> d_values;
    };

    struct constituent {
        explicit constituent(const window_layout& layout) : parity(layout) {}

        rows parity;
        std::uint8_t final_beta[trellis::states][Packets]{};
        std::uint8_t final_alpha[trellis::states][bcjr::max_windows]{};
        std::array<bcjr::edges, 2> edges{};
    };

    //! Gives a constituent decoder its part of new packets.
    void load_half(const window_layout::half& places, constituent& c)
    {
        // The slots of punctured bits keep their zeros.
        const std::int8_t* channel = d_channel.data();
        std::int8_t* parity = c.parity.data();
#pragma GCC unroll 4
        for (const auto& [from, slot] : places.parity)
            std::memcpy(parity + slot * Packets, channel + from * Packets, Packets);
        for (int s = 0; s < trellis::states; ++s) {
            std::fill_n(c.edges[0].alpha[s], (bcjr::max_windows + 2) * Packets, 0);
            std::fill_n(c.edges[0].beta[s], (bcjr::max_windows + 2) * Packets, 0);
        }
        for (int packet = 0; packet < Packets; ++packet) {
            const bcjr::tail end = tail_of(places, packet);
            for (int s = 0; s < trellis::states; ++s)
                c.final_beta[s][packet] = end.beta(s);
        }
    }

    bcjr::tail tail_of(const window_layout::half& places, int packet) const
    {
        std::array<int, bcjr::tail::bits> llr{};
        std::transform(places.tail_from.begin(), places.tail_from.end(), llr.begin(),
                       [&](int from) { return d_channel[from * Packets + packet]; });
        return bcjr::tail(llr);
    }

    const window_layout& d_layout;
    std::array<constituent, 2> d_halves;
    volk::vector<std::int8_t> d_channel;
    rows d_systematic, d_input, d_output, d_decisions;
    volk::vector<std::uint8_t> d_scratch;
    volk::vector<std::int8_t> d_extrinsic; // as window_layout::extrinsic_from has them
    int d_halves_run = 0;
    bool d_resumed = false;
};

} // namespace gr::ulbc
