// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>
#include <gnuradio/ulbc/names.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::ulbc {

enum class code_rate {
    one_third,
    one_half,
    two_thirds,
    three_quarters,
    one_quarter,
    five_sixths,
    three_sevenths,
    four_sevenths
};
template <>
struct names<code_rate> {
    static constexpr const char* what = "rate";
    static constexpr std::array list{"1/3", "1/2", "2/3", "3/4",
                                     "1/4", "5/6", "3/7", "4/7"};
};

//! Whether burst format 1 and its puncturing lack this rate.
constexpr bool needs_circular_buffer(code_rate rate)
{
    return rate > code_rate::three_quarters;
}

enum class interleaver_kind { random, s_random, qpp };
template <>
struct names<interleaver_kind> {
    static constexpr const char* what = "interleaver";
    static constexpr std::array list{"random", "s-random", "qpp"};
};

/*!
 * LTE's turbo code (feedback 13, feedforward 15 octal), terminated and rate matched.
 *
 * A codeword has x, z, z' for each input bit, less the punctured parity bits, and then
 * the 12 tail bits. With a redundancy version it is read from LTE's circular buffer
 * instead. Bits are one to a byte.
 */
class ULBC_API turbo_code
{
public:
    static constexpr int min_k = 40;
    static constexpr int max_k = 65536;
    static constexpr int tail_bits = 12;
    static constexpr int redundancy_versions = 4;

    /*!
     * \param k input bits, 40 to 65536
     * \param rate after puncturing
     * \param interleaver `qpp` takes LTE's sizes alone
     * \param seed of a random interleaver
     * \param redundancy_version 0 to 3. Unset: 0 if the rate needs_circular_buffer()
     */
    turbo_code(int k,
               code_rate rate,
               interleaver_kind interleaver,
               std::uint64_t seed,
               std::optional<int> redundancy_version = {});

    //! 3k + 12 at rate 1/3. Otherwise k / rate rounded up, the tail included.
    static int coded_bits(int k, code_rate rate);

    int k() const { return static_cast<int>(d_permutation.size()); }
    int n() const { return static_cast<int>(d_sent.size()); }
    //! The second encoder's input i is bit permutation()[i].
    const std::vector<int>& permutation() const { return d_permutation; }
    //! Where each bit of a codeword stands in the unpunctured word of 3k + 12 bits.
    //! LLRs that are added up there, from any rates and versions, decode at rate 1/3.
    const std::vector<int>& sent() const { return d_sent; }

    void encode(const std::uint8_t* bits, std::uint8_t* codeword) const;

private:
    std::vector<int> d_permutation;
    std::vector<int> d_sent;
    std::vector<int> d_places; // of the codeword's bits in the encoder's memory
};

//! What a decoder may assume about the size of its LLRs.
enum class llr_scale {
    any,      //!< nothing: the result is the same at every scale
    true_llrs //!< they are near ln P(1)/P(0), which saves time on words with extreme
              //!< values
};

//! What max_log_decoder::decode_pass() carries from one pass over a word to the next.
struct turbo_state {
    std::vector<std::int8_t> extrinsic; //!< empty at the start; clear it to decode afresh
    float gain = 1;
    int checks = 0; //!< of the CRC, on this word
};

/*!
 * Max-log-MAP decoder with extrinsic values scaled by 0.75, in 8-bit integers.
 *
 * LLRs are ln P(1)/P(0), at any scale. Infinity is a known bit and NaN an erased one.
 * A bit about which nothing is known comes out as 1, so that silence fails the CRC.
 * One object serves one thread.
 */
class ULBC_API max_log_decoder
{
public:
    static constexpr int max_iterations = 100;

    //! With an `order`, LLR i is that of bit order[i] of the codeword. That costs
    //! nothing, so it saves a deinterleaver.
    explicit max_log_decoder(const turbo_code& code,
                             const std::vector<int>& order = {},
                             llr_scale scale = llr_scale::any);
    ~max_log_decoder();

    int k() const;
    int n() const;

    //! n LLRs to k bits for each of `count` words, with every iteration run. Several at
    //! a time are faster, and give the same bits.
    //! Returns false if an LLR was NaN.
    bool
    decode(const float* llr, std::uint8_t* bits, int iterations, std::size_t count = 1);

    //! As decode(), a word at a time. It also writes n extrinsic LLRs for each word, on
    //! the scale of `llr`: what the code says of each bit, without the bit's own LLR
    //! or that of its repetition at rate 1/4.
    bool decode_soft(const float* llr,
                     std::uint8_t* bits,
                     float* extrinsic,
                     int iterations,
                     std::size_t count = 1);

    //! For words that end in a CRC-24A. Stops after the first half iteration whose
    //! decisions pass it, and returns whether there was one.
    bool decode_until_crc(const float* llr, std::uint8_t* bits, int iterations);

    //! One pass of iterative detection and decoding: decode_until_crc(), carrying on from
    //! `state`. If the CRC fails, it updates the state and writes the extrinsic LLRs.
    bool decode_pass(const float* llr,
                     turbo_state& state,
                     std::uint8_t* bits,
                     float* extrinsic,
                     int iterations);

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ulbc
