// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/random.h"
#include "link/packet_codec.h"
#include "qa/fixture.h"
#include "qa/plain_bcjr.h"
#include "turbo/crc.h"
#include "turbo/crc_decoding.h"
#include "turbo/interleavers.h"
#include "turbo/quantise.h"

namespace gr::ulbc {

class qa_turbo : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_turbo);
    CPPUNIT_TEST(crc_has_its_published_check_value);
    CPPUNIT_TEST(interleavers_are_permutations);
    CPPUNIT_TEST(s_random_keeps_neighbours_apart);
    CPPUNIT_TEST(kernel_equals_the_plain_version);
    CPPUNIT_TEST(every_instruction_set_decodes_alike);
    CPPUNIT_TEST(a_batch_decodes_as_its_packets_do_alone);
    CPPUNIT_TEST(rows_are_moved_as_their_formulas_say);
    CPPUNIT_TEST(words_side_by_side_stop_and_resume_as_they_do_alone);
    CPPUNIT_TEST(crc_verdict_matches_the_payload);
    CPPUNIT_TEST(silence_fails_the_crc);
    CPPUNIT_TEST_SUITE_END();

    static std::vector<float>
    noisy(const std::vector<std::uint8_t>& codeword, double sigma, random_source& random)
    {
        std::vector<float> llr(codeword.size());
        for (std::size_t i = 0; i < llr.size(); ++i)
            llr[i] = static_cast<float>(
                2 * (2.0 * codeword[i] - 1 + sigma * random.normal()) / (sigma * sigma));
        return llr;
    }

    void crc_has_its_published_check_value()
    {
        CPPUNIT_ASSERT_EQUAL(
            0xCDE703U, crc24a(reinterpret_cast<const std::uint8_t*>("123456789"), 9));
    }

    void interleavers_are_permutations()
    {
        const auto check = [](interleaver_kind kind, int k) {
            std::vector<int> order = make_interleaver(kind, k, 3);
            std::sort(order.begin(), order.end());
            for (int i = 0; i < k; ++i)
                CPPUNIT_ASSERT(order.at(i) == i);
        };
        int qpp_sizes = 0;
        for (int k = 40; k <= 6144; k += 8) {
            if (is_qpp_size(k)) {
                check(interleaver_kind::qpp, k);
                ++qpp_sizes;
            }
        }
        CPPUNIT_ASSERT_EQUAL(188, qpp_sizes);
        for (const int k : {40, 41, 333, 2400}) {
            check(interleaver_kind::random, k);
            check(interleaver_kind::s_random, k);
        }
    }

    void s_random_keeps_neighbours_apart()
    {
        const std::vector<int> order =
            make_interleaver(interleaver_kind::s_random, 2400, 0);
        constexpr int spread = 24;
        for (int i = 0; i < 2400; ++i)
            for (int j = std::max(0, i - spread); j < i; ++j)
                CPPUNIT_ASSERT(std::abs(order[i] - order[j]) > spread);
    }

    static void compare_kernels(int trial, random_source& random)
    {
        const int steps = 40 + static_cast<int>(random.word() % 50);
        const int windows = 1 + static_cast<int>(random.word() % bcjr::max_windows);
        const int packets = trial % 2 ? 1 : 1 + trial / 2 % bcjr::max_packets;
        const int row = bcjr::max_windows * packets;
        const auto draw = [&](int low, int high) {
            std::vector<std::int8_t> values((steps + 2) * row);
            for (std::int8_t& value : values)
                value = static_cast<std::int8_t>(
                    trial % 3 ? (random.uniform() < trial / 59.0 ? high : low)
                              : 10 * random.normal());
            return values;
        };
        const auto input = draw(-128, 127);
        const auto parity = draw(-bcjr::channel_limit, bcjr::channel_limit);
        const auto systematic = draw(-bcjr::channel_limit, bcjr::channel_limit);
        std::array<std::vector<std::int8_t>, 2> output{input, input};
        std::array<std::vector<std::int8_t>, 2> decisions{input, input};
        std::vector<std::uint8_t> scratch(steps * trellis::states * bcjr::max_lanes);
        bcjr::edges edges[2][3]{};
        for (int iteration = 0; iteration < 2; ++iteration) {
            const auto pass = [&](int which) {
                for (int s = 0; s < trellis::states; ++s) {
                    std::fill_n(edges[which][iteration].alpha[s], packets, 35 * s);
                    std::fill_n(&edges[which][iteration].beta[s][(windows + 1) * packets],
                                packets, 255 - 30 * s);
                }
                return bcjr::pass{steps,
                                  windows,
                                  packets,
                                  &input[row],
                                  &parity[row],
                                  &systematic[row],
                                  &edges[which][iteration],
                                  &edges[which][iteration + 1],
                                  output[which].data(),
                                  decisions[which].data(),
                                  scratch.data()};
            };
            bcjr::run(pass(0));
            for (int place = 0; place < windows * packets; ++place) {
                plain::run_window(pass(1), place);
                for (int at = place; at < steps * row; at += row)
                    CPPUNIT_ASSERT(output[0][at] == output[1][at] &&
                                   decisions[0][at] == decisions[1][at]);
            }
        }
    }

    //! Values at their limits, where 8 bits would wrap if they could, and small ones.
    void kernel_equals_the_plain_version()
    {
        on_every_instruction_set([] {
            random_source random(1, purpose::noise);
            for (int trial = 0; trial < 60; ++trial)
                compare_kernels(trial, random);
        });
    }

    //! At an SNR where packets fail, so that every rounding shows.
    void every_instruction_set_decodes_alike()
    {
        for (const auto& [k, kind] : {std::pair{40, interleaver_kind::random},
                                      {777, interleaver_kind::random},
                                      {2400, interleaver_kind::random},
                                      {2432, interleaver_kind::qpp}}) {
            const turbo_code code(k, code_rate::one_half, kind, 0);
            random_source random(k, purpose::noise);
            const std::vector<float> llr =
                noisy(std::vector<std::uint8_t>(code.n()), 1.1, random);
            std::vector<std::uint8_t> first;
            on_every_instruction_set([&] {
                std::vector<std::uint8_t> bits(code.k());
                max_log_decoder(code).decode(llr.data(), bits.data(), 4);
                first = first.empty() ? bits : first;
                CPPUNIT_ASSERT(bits == first);
            });
        }
    }

    void a_batch_decodes_as_its_packets_do_alone()
    {
        const turbo_code code(333, code_rate::two_thirds, interleaver_kind::random, 0);
        random_source random(3, purpose::noise);
        std::vector<float> llr =
            noisy(std::vector<std::uint8_t>(bcjr::max_packets * code.n()), 1.1, random);
        llr[5] = -INFINITY;
        llr.back() = NAN;
        on_every_instruction_set([&] {
            max_log_decoder decoder(code);
            std::vector<std::uint8_t> together(bcjr::max_packets * code.k());
            CPPUNIT_ASSERT(
                !decoder.decode(llr.data(), together.data(), 3, bcjr::max_packets));
            std::vector<std::uint8_t> alone(together.size());
            for (int packet = 0; packet < bcjr::max_packets; ++packet)
                decoder.decode(&llr[packet * code.n()], &alone[packet * code.k()], 3);
            CPPUNIT_ASSERT(together == alone);
        });
    }

    static void move_rows(int width, random_source& random)
    {
        constexpr int count = 88;
        using packet = std::array<std::int8_t, count>;
        std::vector<packet> packets(width);
        std::vector<packet> back(width);
        std::vector<const std::int8_t*> from(width);
        std::vector<std::int8_t*> to(width);
        for (int p = 0; p < width; ++p) {
            for (std::int8_t& value : packets[p])
                value = static_cast<std::int8_t>(random.bit() ? random.word() : 0);
            from[p] = packets[p].data();
            to[p] = p == 1 ? nullptr : back[p].data();
        }
        const std::vector<int> order = random.permutation(count);
        const std::vector<std::uint16_t> index(order.begin(), order.end());
        std::vector<std::int8_t> joined(count * width + rows::spare);
        std::vector permuted(joined), narrowed(joined), packed(joined);
        rows::join(from.data(), width, count, joined.data());
        rows::permute(joined.data(), width, index, permuted.data());
        rows::split(permuted.data(), width, count, to.data());
        rows::narrow(joined.data(), width, count, 0x5555, narrowed.data());
        rows::pack_zeros(joined.data(), width, index, packed.data());
        for (int i = 0; i < count * width; ++i) {
            const auto [row, p] = std::div(i, width);
            CPPUNIT_ASSERT(joined[i] == packets[p][row]);
            CPPUNIT_ASSERT(back[p][row] == (p == 1 ? 0 : packets[p][index[row]]));
            CPPUNIT_ASSERT(p % 2 ||
                           narrowed[row * ((width + 1) / 2) + p / 2] == joined[i]);
            CPPUNIT_ASSERT((packed[row / 8 * width + p] >> (7 - row % 8) & 1) ==
                           (packets[p][index[row]] == 0));
        }
    }

    void rows_are_moved_as_their_formulas_say()
    {
        on_every_instruction_set([] {
            random_source random(4, purpose::payload);
            for (int width = 1; width <= rows::max_width; ++width)
                move_rows(width, random);
        });
    }

    //! A word, and all that decoding it leaves.
    struct trial_word {
        std::vector<std::int8_t> llr, extrinsic;
        std::vector<std::uint8_t> sent, bytes;
        turbo_state state;
        int passes = 0; //!< that it took, or 0

        auto results() const { return std::tie(extrinsic, bytes, state.checks, passes); }
    };

    //! Gives the words that have not passed up to three passes, `width` at a time.
    static void decode_in_groups(const window_layout& layout,
                                 std::vector<trial_word>& words,
                                 std::size_t width)
    {
        iteration decoder(layout);
        for (int pass = 1; pass <= 3; ++pass) {
            std::vector<crc_word> open;
            for (trial_word& word : words)
                if (word.passes == 0)
                    open.push_back({word.llr.data(), 8, word.bytes.data(), &word.state,
                                    word.extrinsic.data()});
            for (std::size_t i = 0; i < open.size(); i += width)
                decode_until_crc(decoder, {&open[i], std::min(width, open.size() - i)}, 2,
                                 static_cast<int>(words[0].bytes.size()));
            auto result = open.begin();
            for (trial_word& word : words)
                if (word.passes == 0 && result++->passed)
                    word.passes = pass;
        }
    }

    //! The noise differs, so that the words finish after every number of half iterations.
    void words_side_by_side_stop_and_resume_as_they_do_alone()
    {
        for (const int k : {200, 2400}) {
            const turbo_code code(k, code_rate::one_half, interleaver_kind::random, 0);
            const window_layout layout(code, {});
            random_source random(k, purpose::noise);
            std::vector<trial_word> fresh(27);
            for (trial_word& word : fresh) {
                word.sent = word.bytes = std::vector<std::uint8_t>((k - crc_bits) / 8);
                word.llr = word.extrinsic = std::vector<std::int8_t>(code.n());
                std::generate(word.sent.begin(), word.sent.end(),
                              [&] { return random.word(); });
                std::vector<std::uint8_t> codeword(code.n());
                packet_encoder(code).encode(word.sent.data(), codeword.data());
                bcjr::quantise(
                    noisy(codeword, 1 - 0.6 * std::pow(random.uniform(), 2), random)
                        .data(),
                    code.n(), 8, word.llr.data());
            }
            std::vector alone(fresh);
            decode_in_groups(layout, alone, 1);
            std::array<int, 4> by_passes{};
            for (const trial_word& word : alone) {
                CPPUNIT_ASSERT(word.passes == 0 || word.bytes == word.sent);
                ++by_passes.at(word.passes);
            }
            CPPUNIT_ASSERT(by_passes[0] > 2 && by_passes[1] > 2 &&
                           by_passes[2] + by_passes[3] > 0);
            on_every_instruction_set([&] {
                for (const int width : {5, 16, 27}) {
                    std::vector together(fresh);
                    decode_in_groups(layout, together, width);
                    for (std::size_t i = 0; i < alone.size(); ++i)
                        CPPUNIT_ASSERT(together[i].results() == alone[i].results());
                }
            });
        }
    }

    void crc_verdict_matches_the_payload()
    {
        on_every_instruction_set([] {
            random_source random(2, purpose::noise);
            std::array verdicts{0, 0};
            for (int trial = 0; trial < 80; ++trial) {
                const turbo_code code(8 * (8 + static_cast<int>(random.word() % 300)),
                                      static_cast<code_rate>(trial % 4),
                                      interleaver_kind::random, trial);
                std::vector<std::uint8_t> payload((code.k() - crc_bits) / 8);
                std::generate(payload.begin(), payload.end(),
                              [&] { return random.word(); });
                std::vector<std::uint8_t> codeword(code.n());
                packet_encoder(code).encode(payload.data(), codeword.data());
                std::vector<std::uint8_t> decoded(payload.size());
                const bool passed =
                    packet_decoder(code, 8, trial % 5 > 0)
                        .decode(noisy(codeword, 0.8, random).data(), decoded.data());
                CPPUNIT_ASSERT_EQUAL(decoded == payload, passed);
                ++verdicts[passed];
            }
            CPPUNIT_ASSERT(verdicts[0] > 10 && verdicts[1] > 10);
        });
    }

    //! The zero word has a valid CRC, so a decoder must not fall back on it.
    void silence_fails_the_crc()
    {
        on_every_instruction_set([] {
            for (const int k : {40, 80, 1000, 2400}) {
                const turbo_code code(k, code_rate::one_half, interleaver_kind::random,
                                      0);
                std::vector<std::uint8_t> payload(k / 8);
                for (const float value : {0.0F, -0.0F, NAN})
                    CPPUNIT_ASSERT(!packet_decoder(code, 8).decode(
                        std::vector(code.n(), value).data(), payload.data()));
            }
        });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_turbo);

} // namespace gr::ulbc
