// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_code.h>

#include "common/dispatch.h"
#include "common/require.h"
#include "turbo/bcjr.h"
#include "turbo/crc.h"

#include <volk/volk_alloc.hh>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::ulbc {
namespace {

using bcjr::row;
constexpr int shortest_window = 64;

/*!
 * Max-log decoding does not depend on scale, so each packet is scaled to suit 16 bits:
 * its mean magnitude, taken from a sample, becomes 64. Values far above the rest (known
 * bits) count only up to a cap, or they would round the rest to zero.
 */
float choose_gain(const float* llr, int count)
{
    constexpr int sample_size = 64;
    int stride = count / sample_size + 1;
    while (stride > 1 &&
           (stride % 2 == 0 || stride % 3 == 0)) // stay out of step with x, z, z'
        ++stride;
    std::array<float, sample_size> sample{};
    int size = 0;
    for (int i = 0; i < count; i += stride)
        if (const float magnitude = std::abs(llr[i]);
            magnitude > 0 && std::isfinite(magnitude))
            sample[size++] = magnitude;
    if (size == 0)
        return 16;

    std::array<float, 4> least{INFINITY, INFINITY, INFINITY, INFINITY};
    for (int i = 0; i < size; ++i) {
        float value = sample[i];
        for (float& kept : least)
            value = std::max(value, std::exchange(kept, std::min(kept, value)));
    }
    const double cap = std::max(32.0, 32.0 * least.back());
    double sum = 0;
    for (int i = 0; i < size; ++i)
        sum += std::min<double>(sample[i], cap);
    return static_cast<float>(std::min(64 * size / sum, 1e38));
}

//! The size of `index` is a multiple of 8.
template <class Index>
void gather(const std::int16_t* from, const std::vector<Index>& index, std::int16_t* to)
{
    const Index* at = index.data();
    const Index* const end = at + index.size();
    for (; at != end; at += 8, to += 8)
#pragma GCC unroll 8
        for (int i = 0; i < 8; ++i)
            to[i] = from[at[i]];
}

//! Rows of values, with a spare row at each end for the kernel's shifted loads.
class rows
{
public:
    explicit rows(int slots) : d_values(slots + 2 * row) {}
    std::int16_t* data() { return d_values.data() + row; }

private:
    volk::vector<std::int16_t> d_values;
};

//! One of the two constituent decoders. A slot is a place in its rows.
struct constituent {
    explicit constituent(int slots)
        : systematic_from(slots), parity_from(slots), input_from(slots), crc_low(slots),
          crc_high(slots), systematic(slots), parity(slots), output(slots)
    {
        std::iota(input_from.begin(), input_from.end(), 0);
    }

    std::vector<int> systematic_from, parity_from; // places in the codeword
    std::vector<std::uint16_t> input_from;         // slots of the other decoder
    std::vector<std::uint16_t> slot_of_bit;
    // What the bit in each slot adds to the CRC remainder. The CRC is linear, so it can
    // be checked in any order, and so after either half of an iteration.
    volk::vector<std::int16_t> crc_low, crc_high;

    rows systematic, parity, output;
    std::array<std::int16_t, trellis::states> final_beta{};
    std::array<bcjr::edges, 2> edges{};
};

} // namespace

class max_log_decoder::impl
{
public:
    impl(const turbo_code& code, const std::vector<int>& order)
        : d_k(code.k()), d_n(code.n()),
          d_windows(std::clamp(d_k / shortest_window, 1, row)),
          d_steps((d_k + d_windows - 1) / d_windows), d_halves{constituent(d_steps * row),
                                                               constituent(d_steps *
                                                                           row)},
          d_channel(d_n + 2), d_input(d_steps * row), d_posterior(d_steps * row),
          d_scratch(d_steps * row * trellis::states)
    {
        dispatch_index(); // a bad ULBC_SIMD is refused here, not in mid-stream
        d_channel[known_zero()] = -bcjr::channel_limit;
        lay_out(code, order);
        weigh_crc();
    }

    int k() const { return d_k; }
    int n() const { return d_n; }

    bool decode(const float* llr, std::uint8_t* bits, int iterations, bool check_crc)
    {
        require_range("iterations", iterations, 1, max_iterations);
        bcjr::quantise(llr, d_n, choose_gain(llr, d_n), d_channel.data());
        bool passed = false;
        int half = 0;
        for (; half < 2 * iterations && !passed; ++half) {
            run_half(half);
            passed = check_crc && crc_passes(d_halves[half % 2]);
        }
        std::int16_t* in_order = d_input.data();
        gather(d_posterior.data(), d_halves[(half - 1) % 2].slot_of_bit, in_order);
        std::transform(in_order, in_order + d_k, bits,
                       [](std::int16_t value) { return value >= 0; });
        return passed;
    }

private:
    // Two entries of d_channel stand in for bits that are not in the codeword.
    int punctured() const { return d_n; }
    int known_zero() const { return d_n + 1; }

    //! Known zeros go before the first bit, to make the windows equally long.
    int slot(int step) const
    {
        const int padded = step + d_windows * d_steps - d_k;
        return padded % d_steps * row + padded / d_steps;
    }

    void lay_out(const turbo_code& code, const std::vector<int>& order)
    {
        require(order.empty() || (order.size() == code.sent().size() &&
                                  *std::min_element(order.begin(), order.end()) >= 0 &&
                                  *std::max_element(order.begin(), order.end()) < d_n),
                "order must be a permutation of the codeword's ", d_n, " bits");
        std::vector<int> place(3 * d_k + turbo_code::tail_bits, punctured());
        for (int i = 0; i < d_n; ++i)
            place[code.sent()[order.empty() ? i : order[i]]] = i;
        std::copy_n(&place[3 * d_k], d_tail_from.size(), d_tail_from.begin());
        for (int which = 0; which < 2; ++which) {
            constituent& c = d_halves[which];
            std::fill(c.systematic_from.begin(), c.systematic_from.end(), known_zero());
            std::fill(c.parity_from.begin(), c.parity_from.end(), known_zero());
            c.slot_of_bit.resize((d_k + 7) / 8 * 8);
            for (int step = 0; step < d_k; ++step) {
                const int bit = which ? code.permutation()[step] : step;
                c.slot_of_bit[bit] = slot(step);
                c.systematic_from[slot(step)] = place[3 * bit];
                c.parity_from[slot(step)] = place[3 * step + 1 + which];
            }
        }
        for (int which = 0; which < 2; ++which)
            for (int bit = 0; bit < d_k; ++bit)
                d_halves[which].input_from[d_halves[which].slot_of_bit[bit]] =
                    d_halves[1 - which].slot_of_bit[bit];
    }

    void weigh_crc()
    {
        std::uint32_t remainder = 1;
        for (int bit = d_k - 1; bit >= 0; --bit) {
            for (constituent& c : d_halves) {
                c.crc_low[c.slot_of_bit[bit]] =
                    static_cast<std::int16_t>(remainder & 0xfff);
                c.crc_high[c.slot_of_bit[bit]] =
                    static_cast<std::int16_t>(remainder >> 12);
            }
            remainder <<= 1;
            if (remainder >> crc_bits)
                remainder ^= (1U << crc_bits) | crc_polynomial;
        }
    }

    //! Gives a constituent decoder its part of a new packet.
    void load(int which)
    {
        constituent& c = d_halves[which];
        gather(d_channel.data(), c.systematic_from, c.systematic.data());
        gather(d_channel.data(), c.parity_from, c.parity.data());
        c.edges[0] = {};
        const int* tail = &d_tail_from[which * 2 * trellis::memory];
        for (int start = 0; start < trellis::states; ++start) {
            int sum = 0;
            for (int step = 0, state = start; step < trellis::memory; ++step) {
                const int input = trellis::feedback(state);
                sum += input * d_channel[tail[2 * step]] +
                       trellis::parity(state, input) * d_channel[tail[2 * step + 1]];
                state = trellis::next(state, input);
            }
            c.final_beta[start] = static_cast<std::int16_t>(sum);
        }
    }

    void run_half(int half)
    {
        constituent& c = d_halves[half % 2];
        if (half < 2)
            load(half);
        if (half > 0)
            gather(d_halves[1 - half % 2].output.data(), c.input_from, d_input.data());
        const int turn = half / 2 % 2;
        bcjr::run({d_steps, d_windows, half > 0 ? d_input.data() : c.systematic.data(),
                   c.parity.data(), c.systematic.data(), c.final_beta, &c.edges[turn],
                   &c.edges[1 - turn], c.output.data(), d_posterior.data(),
                   d_scratch.data()});
    }

    bool crc_passes(const constituent& c) const
    {
        return bcjr::checksum(d_posterior.data(), c.crc_low.data(), d_steps) == 0 &&
               bcjr::checksum(d_posterior.data(), c.crc_high.data(), d_steps) == 0;
    }

    int d_k, d_n, d_windows, d_steps;
    std::array<constituent, 2> d_halves;
    std::array<int, turbo_code::tail_bits> d_tail_from{};
    volk::vector<std::int16_t> d_channel;
    rows d_input;
    volk::vector<std::int16_t> d_posterior, d_scratch;
};

max_log_decoder::max_log_decoder(const turbo_code& code, const std::vector<int>& order)
    : d_impl(std::make_unique<impl>(code, order))
{
}

max_log_decoder::~max_log_decoder() = default;

int max_log_decoder::k() const { return d_impl->k(); }

int max_log_decoder::n() const { return d_impl->n(); }

void max_log_decoder::decode(const float* llr, std::uint8_t* bits, int iterations)
{
    d_impl->decode(llr, bits, iterations, false);
}

bool max_log_decoder::decode_until_crc(const float* llr,
                                       std::uint8_t* bits,
                                       int iterations)
{
    return d_impl->decode(llr, bits, iterations, true);
}

} // namespace gr::ulbc
