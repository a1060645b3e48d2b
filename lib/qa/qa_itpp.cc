// SPDX-License-Identifier: GPL-3.0-or-later
// Holds the turbo code and the detector to IT++, which shares no code with them.
#include "qa/fixture.h"
#include "qa/itpp_peers.h"

namespace gr::ulbc {

class qa_itpp : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_itpp);
    CPPUNIT_TEST(encoders_agree);
    CPPUNIT_TEST(decoder_is_within_a_tenth_of_a_db_of_floating_point);
    CPPUNIT_TEST(hard_ml_agrees);
    CPPUNIT_TEST_SUITE_END();

    void encoders_agree()
    {
        for (const int k : {40, 112, 432, 2432}) {
            const turbo_code code(k, code_rate::one_third, interleaver_kind::qpp, 0);
            CPPUNIT_ASSERT(itpp::ivec(code.permutation().data(), k) ==
                           itpp::lte_turbo_interleaver_sequence(k));
            itpp::Turbo_Codec peer;
            set_up(peer, code, 1);
            random_source random(k, purpose::payload);
            std::vector<std::uint8_t> bits(k);
            itpp::bvec peer_bits(k);
            for (int i = 0; i < k; ++i)
                peer_bits(i) = bits[i] = random.bit();
            itpp::bvec expected;
            peer.encode(peer_bits, expected);
            std::vector<std::uint8_t> codeword(code.n());
            code.encode(bits.data(), codeword.data());
            CPPUNIT_ASSERT_EQUAL(expected.size(), code.n());
            for (int i = 0; i < code.n(); ++i)
                CPPUNIT_ASSERT(expected(i) == itpp::bin(codeword[i]));
        }
    }

    //! With 0.1 dB less noise, ours must fail on fewer of the same words: a sign test.
    void decoder_is_within_a_tenth_of_a_db_of_floating_point()
    {
        for (const auto& [rate, sigma] :
             {std::pair{code_rate::one_half, 0.9}, {code_rate::three_quarters, 0.615}}) {
            const turbo_code code(2400, rate, interleaver_kind::random, 0);
            max_log_decoder decoder(code);
            itpp::Turbo_Codec peer;
            set_up(peer, code, 8);
            random_source random(5, purpose::noise);
            std::vector<float> llr(code.n());
            std::vector<std::uint8_t> bits(code.k());
            std::array failed_alone{0, 0};
            for (int word = 0; word < 250; ++word) {
                itpp::vec peer_llr = itpp::zeros(3 * code.k() + turbo_code::tail_bits);
                for (int i = 0; i < code.n(); ++i) {
                    const double noise = sigma * random.normal();
                    peer_llr(code.sent()[i]) = 1 + noise;
                    llr[i] = static_cast<float>(-1 - noise * std::pow(10, -0.1 / 20));
                }
                itpp::bvec peer_bits;
                peer.decode(peer_llr, peer_bits);
                decoder.decode(llr.data(), bits.data(), 8);
                const bool ours = std::count(bits.begin(), bits.end(), 1) > 0;
                const bool theirs = peer_bits != itpp::zeros_b(code.k());
                failed_alone[ours] += ours != theirs;
            }
            const auto [theirs, ours] = failed_alone;
            CPPUNIT_ASSERT_GREATER(2 * std::sqrt(theirs + ours),
                                   static_cast<double>(theirs - ours));
        }
    }

    void hard_ml_agrees()
    {
        const rayleigh_batch batch(4, 4, qam_order::qam16, 10, 200);
        detector_options options;
        options.algorithm = detector_algorithm::ml;
        std::vector<cfloat> symbols(batch.x.size());
        detector(4, 4, batch.modulation, options).detect(batch.input(), {symbols.data()});
        itpp::ND_UPAM peer(8, 4);
        for (int i = 0; i < batch.count; ++i) {
            const itpp::vec axes =
                M_SQRT1_2 *
                peer.modulate_bits(real_system(batch, i).solve(peer, batch.noise) < 0);
            for (int s = 0; s < 4; ++s)
                CPPUNIT_ASSERT_LESS(1e-5,
                                    std::abs(std::complex<double>(symbols[4 * i + s]) -
                                             std::complex(axes(s), axes(4 + s))));
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_itpp);

} // namespace gr::ulbc
