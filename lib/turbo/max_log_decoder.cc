// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_code.h>

#include "common/dispatch.h"
#include "common/gather.h"
#include "common/require.h"
#include "turbo/bcjr.h"
#include "turbo/quantise.h"
#include "turbo/window_layout.h"

#include <algorithm>
#include <optional>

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
          d_scratch(layout.steps * trellis::states * bcjr::max_lanes)
    {
        std::fill_n(&d_channel[layout.known_zero() * Packets], Packets,
                    -bcjr::channel_limit);
    }

    //! Takes new packets. Returns false if an LLR was NaN.
    bool quantise(const float* llr)
    {
        return bcjr::quantise(llr, d_layout.n, Packets, d_channel.data());
    }

    bool decode(std::uint8_t* bits, int iterations, bool check_crc)
    {
        bool passed = false;
        int half = 0;
        for (; half < 2 * iterations && !passed; ++half) {
            run_half(half, check_crc || half == 2 * iterations - 1);
            passed = check_crc && crc_passes(d_layout.halves[half % 2]);
        }
        std::int8_t* in_order = d_input.data();
        gather<Packets>(d_decisions.data(), d_layout.halves[(half - 1) % 2].slot_of_bit,
                        in_order);
        const std::size_t k = d_layout.k;
#pragma GCC ivdep
        for (std::size_t i = 0; i < k; ++i)
            for (int packet = 0; packet < Packets; ++packet)
                bits[packet * k + i] = in_order[i * Packets + packet] == 0;
        return passed;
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
        std::array<bcjr::edges, 2> edges{};
    };

    //! Gives a constituent decoder its part of new packets.
    void load(const window_layout::half& places, constituent& c)
    {
        gather<Packets>(d_channel.data(), places.parity_from, c.parity.data());
        for (int s = 0; s < trellis::states; ++s) {
            std::fill_n(c.edges[0].alpha[s], (bcjr::max_windows + 2) * Packets, 0);
            std::fill_n(c.edges[0].beta[s], (bcjr::max_windows + 2) * Packets, 0);
        }
        for (int packet = 0; packet < Packets; ++packet) {
            const auto tail = [&](int i) {
                return d_channel[places.tail_from[i] * Packets + packet];
            };
            std::array<int, trellis::states> costs{};
            for (int start = 0; start < trellis::states; ++start) {
                for (int step = 0, state = start; step < trellis::memory; ++step) {
                    const int input = trellis::feedback(state);
                    costs[start] -= input * tail(2 * step) +
                                    trellis::parity(state, input) * tail(2 * step + 1);
                    state = trellis::next(state, input);
                }
            }
            const int least = *std::min_element(costs.begin(), costs.end());
            for (int s = 0; s < trellis::states; ++s)
                c.final_beta[s][packet] = std::min(costs[s] - least, bcjr::impossible);
        }
    }

    void run_half(int half, bool decide)
    {
        const window_layout::half& places = d_layout.halves[half % 2];
        constituent& c = d_halves[half % 2];
        if (half < 2)
            load(places, c);
        // Only the first decoder has the systematic values. It passes them on with its
        // output, and adds them to what comes back, which saves interleaving them.
        const bool first = half % 2 == 0;
        if (half == 0)
            gather<Packets>(d_channel.data(), d_layout.systematic_from,
                            d_systematic.data());
        else
            gather<Packets>(d_output.data(), places.input_from, d_input.data());
        if (first && half > 0)
            bcjr::add(d_systematic.data(), d_layout.steps, Packets, d_input.data());
        const int turn = half / 2 % 2;
        for (int s = 0; s < trellis::states; ++s) {
            std::fill_n(c.edges[turn].alpha[s], Packets, s == 0 ? 0 : bcjr::impossible);
            std::copy_n(c.final_beta[s], Packets,
                        &c.edges[turn].beta[s][(d_layout.windows + 1) * Packets]);
        }
        bcjr::run({d_layout.steps, d_layout.windows, Packets,
                   half > 0 ? d_input.data() : d_systematic.data(), c.parity.data(),
                   first ? d_systematic.data() : nullptr, &c.edges[turn],
                   &c.edges[1 - turn], d_output.data(),
                   decide ? d_decisions.data() : nullptr, d_scratch.data()});
    }

    bool crc_passes(const window_layout::half& places)
    {
        return std::all_of(places.crc_weights.begin(), places.crc_weights.end(),
                           [this](const auto& weights) {
                               return bcjr::checksum(d_decisions.data(), weights.data(),
                                                     d_layout.steps) == 0;
                           });
    }

    const window_layout& d_layout;
    std::array<constituent, 2> d_halves;
    volk::vector<std::int8_t> d_channel;
    rows d_systematic, d_input, d_output, d_decisions;
    volk::vector<std::uint8_t> d_scratch;
};

struct max_log_decoder::impl {
    impl(const turbo_code& code, const std::vector<int>& order)
        : layout(code, order), alone(layout)
    {
    }

    const window_layout layout;
    iteration<1> alone;
    std::optional<iteration<bcjr::max_packets>> together; // made when first needed
};

max_log_decoder::max_log_decoder(const turbo_code& code, const std::vector<int>& order)
    : d_impl(std::make_unique<impl>(code, order))
{
    dispatch_index(); // a bad ULBC_SIMD is refused here, not in mid-stream
}

max_log_decoder::~max_log_decoder() = default;

int max_log_decoder::k() const { return d_impl->layout.k; }
int max_log_decoder::n() const { return d_impl->layout.n; }

bool max_log_decoder::decode(const float* llr,
                             std::uint8_t* bits,
                             int iterations,
                             std::size_t count)
{
    require_range("iterations", iterations, 1, max_iterations);
    if (count >= bcjr::max_packets && !d_impl->together)
        d_impl->together.emplace(d_impl->layout);
    bool clean = true;
    std::size_t done = 0;
    for (; done + bcjr::max_packets <= count; done += bcjr::max_packets) {
        clean &= d_impl->together->quantise(llr + done * n());
        d_impl->together->decode(bits + done * k(), iterations, false);
    }
    for (; done < count; ++done) {
        clean &= d_impl->alone.quantise(llr + done * n());
        d_impl->alone.decode(bits + done * k(), iterations, false);
    }
    return clean;
}

bool max_log_decoder::decode_until_crc(const float* llr,
                                       std::uint8_t* bits,
                                       int iterations)
{
    require_range("iterations", iterations, 1, max_iterations);
    d_impl->alone.quantise(llr);
    return d_impl->alone.decode(bits, iterations, true);
}

} // namespace gr::ulbc
