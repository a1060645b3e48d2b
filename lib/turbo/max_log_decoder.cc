// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_code.h>

#include "common/bits.h"
#include "common/dispatch.h"
#include "common/require.h"
#include "turbo/crc_decoding.h"
#include "turbo/quantise.h"

#include <cmath>

namespace gr::ulbc {

struct max_log_decoder::impl {
    impl(const turbo_code& code, const std::vector<int>& order, llr_scale scale)
        : code(code), order(order), scale(scale), layout(code, order), decoder(layout),
          packed_size((layout.k + 7) / 8), extrinsic_bytes(layout.n)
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

    //! Quantises `count` words, and makes room for their decisions. Returns false if an
    //! LLR was NaN.
    bool quantise(const float* llr, const float* gains, int count)
    {
        quantised.resize(count * layout.n);
        packed.resize(count * packed_size);
        bool clean = true;
        for (int i = 0; i < count; ++i)
            clean &= bcjr::quantise(llr + i * layout.n, layout.n, gains[i],
                                    &quantised[i * layout.n]);
        return clean;
    }

    //! From the quantised words to the packed decisions.
    void run_all_iterations(int count, int iterations, bool soft)
    {
        std::array<const std::int8_t*, bcjr::max_packets> words{};
        std::array<std::uint8_t*, bcjr::max_packets> bytes{};
        for (int i = 0; i < count; ++i) {
            words[i] = &quantised[i * layout.n];
            bytes[i] = &packed[i * packed_size];
        }
        decoder.load({words.data(), std::size_t(count)});
        decoder.run_iterations(iterations, soft);
        decoder.write_bytes(packed_size, bytes.data());
    }

    void unpack(int word, std::uint8_t* bits) const
    {
        const std::uint8_t* bytes = &packed[word * packed_size];
        const int k = layout.k;
        for (int i = 0; i < k / 8; ++i)
            unpack_bits(bytes[i], bits + 8 * i);
        for (int i = k / 8 * 8; i < k; ++i)
            bits[i] = bytes[i / 8] >> (7 - i % 8) & 1;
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
            clean = quantise(llr, &choice.gains[i], 1);
            run_all_iterations(1, iterations, extrinsic != nullptr);
            if (choice.count > 1) {
                trial.resize(layout.k);
                unpack(0, trial.data());
                const double cost = cost_of(trial.data(), llr);
                if (cost >= least_cost)
                    continue;
                least_cost = cost;
            }
            unpack(0, bits);
            if (extrinsic) {
                std::int8_t* const values = extrinsic_bytes.data();
                decoder.write_extrinsic(&values);
                bcjr::dequantise(values, layout.n, 1 / choice.gains[i], extrinsic);
            }
        }
        return clean;
    }

    bool
    decode_side_by_side(const float* llr, std::uint8_t* bits, int iterations, int count)
    {
        std::array<bcjr::gain_choice, bcjr::max_packets> choices{};
        std::array<float, bcjr::max_packets> gains{};
        for (int i = 0; i < count; ++i) {
            choices[i] = gains_for(llr + i * layout.n);
            gains[i] = choices[i].gains[0];
        }
        const bool clean = quantise(llr, gains.data(), count);
        run_all_iterations(count, iterations, false);
        for (int i = 0; i < count; ++i)
            unpack(i, bits + i * layout.k);
        for (int i = 0; i < count; ++i)
            if (choices[i].count > 1)
                decode_word(llr + i * layout.n, bits + i * layout.k, nullptr, iterations);
        return clean;
    }

    bool decode_checked(const float* llr,
                        float gain,
                        turbo_state* state,
                        std::uint8_t* bits,
                        int iterations)
    {
        quantise(llr, &gain, 1);
        crc_word word{quantised.data(), gain, packed.data(), state,
                      state ? extrinsic_bytes.data() : nullptr};
        ulbc::decode_until_crc(decoder, {&word, 1}, iterations, packed_size);
        unpack(0, bits);
        return word.passed;
    }

    const turbo_code code;
    const std::vector<int> order;
    const llr_scale scale;
    const window_layout layout;
    iteration decoder;
    const int packed_size;
    std::vector<std::int8_t> quantised, extrinsic_bytes;
    std::vector<std::uint8_t> packed, trial, codeword;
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
    for (std::size_t done = 0; done < count; done += bcjr::max_packets)
        clean &= d_impl->decode_side_by_side(
            llr + done * n(), bits + done * k(), iterations,
            static_cast<int>(std::min<std::size_t>(count - done, bcjr::max_packets)));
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
    const bcjr::gain_choice choice = d_impl->gains_for(llr);
    bool passed = false;
    for (int i = 0; i < choice.count && !passed; ++i)
        passed = d_impl->decode_checked(llr, choice.gains[i], nullptr, bits, iterations);
    return passed;
}

bool max_log_decoder::decode_pass(const float* llr,
                                  turbo_state& state,
                                  std::uint8_t* bits,
                                  float* extrinsic,
                                  int iterations)
{
    require_range("iterations", iterations, 1, max_iterations);
    const float gain = d_impl->gains_for(llr).gains[0];
    if (d_impl->decode_checked(llr, gain, &state, bits, iterations))
        return true;
    bcjr::dequantise(d_impl->extrinsic_bytes.data(), n(), 1 / gain, extrinsic);
    return false;
}

} // namespace gr::ulbc
