// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_code.h>

#include "common/dispatch.h"
#include "common/require.h"
#include "turbo/iteration.h"

#include <optional>

namespace gr::ulbc {

struct max_log_decoder::impl {
    impl(const turbo_code& code, const std::vector<int>& order, llr_scale scale)
        : code(code), order(order), scale(scale), layout(code, order), alone(layout)
    {
    }

    bcjr::gain_choice gains_for(const float* llr) const
    {
        if (scale == llr_scale::any)
            return bcjr::gains_for_any_scale(llr, layout.n);
        return {{bcjr::gain_for_true_llrs(llr, layout.n)}, 1};
    }

    //! The sum of the LLRs that the bits' codeword disagrees with: less is likelier.
    double cost_of(const std::uint8_t* bits, const float* llr)
    {
        codeword.resize(layout.n);
        code.encode(bits, codeword.data());
        double cost = 0;
        for (int i = 0; i < layout.n; ++i)
            if (codeword[order.empty() ? i : order[i]] ? llr[i] < 0 : llr[i] > 0)
                cost += std::min<double>(std::abs(llr[i]), 1e100);
        return cost;
    }

    //! Decodes with each of the word's gains, and keeps the likeliest result. `extrinsic`
    //! may be null. Returns false if an LLR was NaN.
    bool
    decode_word(const float* llr, std::uint8_t* bits, float* extrinsic, int iterations)
    {
        const bcjr::gain_choice choice = gains_for(llr);
        bool clean = true;
        double least_cost = INFINITY;
        for (int i = 0; i < choice.count; ++i) {
            clean = alone.load(llr, &choice.gains[i]);
            alone.run_iterations(iterations, extrinsic != nullptr);
            if (choice.count > 1) {
                trial.resize(layout.k);
                alone.write_bits(trial.data());
                const double cost = cost_of(trial.data(), llr);
                if (cost >= least_cost)
                    continue;
                least_cost = cost;
            }
            alone.write_bits(bits);
            if (extrinsic)
                alone.write_extrinsic(1 / choice.gains[i], extrinsic);
        }
        return clean;
    }

    bool decode_side_by_side(const float* llr, std::uint8_t* bits, int iterations)
    {
        if (!together)
            together.emplace(layout);
        std::array<bcjr::gain_choice, bcjr::max_packets> choices{};
        std::array<float, bcjr::max_packets> gains{};
        for (std::size_t i = 0; i < gains.size(); ++i) {
            choices[i] = gains_for(llr + i * layout.n);
            gains[i] = choices[i].gains[0];
        }
        const bool clean = together->load(llr, gains.data());
        together->run_iterations(iterations);
        together->write_bits(bits);
        for (std::size_t i = 0; i < gains.size(); ++i)
            if (choices[i].count > 1)
                decode_word(llr + i * layout.n, bits + i * layout.k, nullptr, iterations);
        return clean;
    }

    const turbo_code code;
    const std::vector<int> order;
    const llr_scale scale;
    const window_layout layout;
    iteration<1> alone;
    std::optional<iteration<bcjr::max_packets>> together; // made when first needed
    std::vector<std::uint8_t> trial, codeword;
};

max_log_decoder::max_log_decoder(const turbo_code& code,
                                 const std::vector<int>& order,
                                 llr_scale scale)
    : d_impl(std::make_unique<impl>(code, order, scale))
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
    bool clean = true;
    std::size_t done = 0;
    for (; done + bcjr::max_packets <= count; done += bcjr::max_packets)
        clean &=
            d_impl->decode_side_by_side(llr + done * n(), bits + done * k(), iterations);
    for (; done < count; ++done)
        clean &=
            d_impl->decode_word(llr + done * n(), bits + done * k(), nullptr, iterations);
    return clean;
}

bool max_log_decoder::decode_soft(const float* llr,
                                  std::uint8_t* bits,
                                  float* extrinsic,
                                  int iterations,
                                  std::size_t count)
{
    require_range("iterations", iterations, 1, max_iterations);
    bool clean = true;
    for (std::size_t i = 0; i < count; ++i)
        clean &= d_impl->decode_word(llr + i * n(), bits + i * k(), extrinsic + i * n(),
                                     iterations);
    return clean;
}

bool max_log_decoder::decode_until_crc(const float* llr,
                                       std::uint8_t* bits,
                                       int iterations)
{
    require_range("iterations", iterations, 1, max_iterations);
    iteration<1>& decoder = d_impl->alone;
    const bcjr::gain_choice choice = d_impl->gains_for(llr);
    bool passed = false;
    for (int i = 0; i < choice.count && !passed; ++i) {
        decoder.load(llr, &choice.gains[i]);
        for (int half = 0; half < 2 * iterations && !passed; ++half) {
            decoder.run_half(true);
            passed = decoder.crc_passes();
        }
    }
    decoder.write_bits(bits);
    return passed;
}

bool max_log_decoder::decode_pass(const float* llr,
                                  turbo_state& state,
                                  std::uint8_t* bits,
                                  float* extrinsic,
                                  int iterations)
{
    require_range("iterations", iterations, 1, max_iterations);
    iteration<1>& decoder = d_impl->alone;
    require(state.extrinsic.empty() ||
                static_cast<int>(state.extrinsic.size()) == d_impl->layout.slots(),
            "the state is that of another code");
    const float gain = d_impl->gains_for(llr).gains[0];
    decoder.load(llr, &gain);
    if (!state.extrinsic.empty())
        decoder.resume(state.extrinsic, gain / state.gain);

    // One wrong word in 2^24 passes a check, and a hard packet gets a hundred checks. So
    // all but its first two must hold twice in a row.
    bool held = false;
    for (int half = 0; half < 2 * iterations || held || half % 2 == 1; ++half) {
        decoder.run_half(true, half >= 2 * iterations - 2);
        const bool trusted = state.checks++ < 2 || held;
        held = decoder.crc_passes();
        if (held && trusted) {
            decoder.write_bits(bits);
            return true;
        }
        held &= half < 2 * iterations;
    }
    decoder.write_bits(bits);
    decoder.save(state.extrinsic);
    state.gain = gain;
    decoder.write_extrinsic(1 / gain, extrinsic);
    return false;
}

} // namespace gr::ulbc
