// SPDX-License-Identifier: GPL-3.0-or-later
// The exciser and the whiteners, on signals whose clean form is known.
#include "interference/blind_whitening.h"
#include "interference/stream_cleaner.h"
#include "interference/whitening_estimator.h"
#include "qa/fixture.h"
#include "qa/flat_subframe.h"

#include <numeric>

namespace gr::ulbc {

class qa_interference : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_interference);
    CPPUNIT_TEST(clean_air_is_left_as_it_is);
    CPPUNIT_TEST(a_tone_is_excised_and_the_rest_is_kept);
    CPPUNIT_TEST(impulses_and_nan_are_blanked);
    CPPUNIT_TEST(blind_whitening_takes_a_direction_down);
    CPPUNIT_TEST(the_policy_looks_harder_after_a_failure);
    CPPUNIT_TEST(whitened_vectors_have_the_noise_that_they_state);
    CPPUNIT_TEST_SUITE_END();

    using streams = std::vector<std::vector<cfloat>>;
    static constexpr int symbols = 12;

    //! Two antennas of unit power: a tone on each subcarrier, a little off its place.
    static streams band_of_tones(const numerology& sizes)
    {
        random_source random(1, purpose::noise);
        streams signal(2, std::vector<cfloat>(symbols * sizes.fft_size));
        for (auto& stream : signal) {
            for (int k = 0; k < sizes.subcarriers; ++k) {
                const double frequency = sizes.frequency(k) + 0.2 * random.uniform();
                const auto turn = std::polar(1.0, 2 * M_PI * frequency / sizes.fft_size);
                auto value =
                    std::polar(1 / std::sqrt(sizes.subcarriers), 7 * random.normal());
                for (cfloat& sample : stream)
                    sample += cfloat(value *= turn);
            }
        }
        return signal;
    }

    static streams clean(const numerology& sizes, streams in)
    {
        const auto length = static_cast<int>(in[0].size());
        stream_cleaner cleaner(sizes, 2, 2, 2, sizes.fft_size * 3);
        for (auto& stream : in)
            stream.insert(stream.begin(), cleaner.history(), 0);
        const std::array<const cfloat*, 2> starts{&in[0][cleaner.history()],
                                                  &in[1][cleaner.history()]};
        const sample_view view{starts.data(), 0, length};
        streams out(2);
        while (cleaner.step(view, true)) {
            const sample_view ready = cleaner.output(view);
            for (int u = 0; u < 2; ++u)
                out[u].insert(out[u].end(), ready.at(u, std::int64_t(out[u].size())),
                              ready.at(u, ready.end));
        }
        return out;
    }

    void clean_air_is_left_as_it_is()
    {
        // Starting abruptly, the signal splatters, but not as far as the threshold.
        const numerology sizes(3);
        const streams signal = band_of_tones(sizes);
        on_every_instruction_set([&] { CPPUNIT_ASSERT(clean(sizes, signal) == signal); });
    }

    //! At +20 dB. In the band, the notch takes some 15 of 360 bins with it.
    void a_tone_is_excised_and_the_rest_is_kept()
    {
        const numerology sizes(3);
        const streams signal = band_of_tones(sizes);
        for (const auto& [frequency, most] :
             {std::pair{0.1234, 0.1}, {-0.2711, 0.1}, {0.4567, 1e-3}}) {
            streams spoilt = signal;
            for (int n = 0; n < 2 * symbols * sizes.fft_size; ++n)
                spoilt[n % 2][n / 2] += cfloat(std::polar(10.0, M_PI * frequency * n));
            on_every_instruction_set([&, most = most] {
                const streams left = clean(sizes, spoilt);
                double error = 0;
                for (int n = 4 * sizes.fft_size; n < 8 * sizes.fft_size; ++n)
                    error +=
                        std::norm(left[1].at(n) - signal[1][n]) / (4.0 * sizes.fft_size);
                CPPUNIT_ASSERT_LESS(most, error);
            });
        }
    }

    void impulses_and_nan_are_blanked()
    {
        const numerology sizes(3);
        streams expected = band_of_tones(sizes);
        streams spoilt = expected;
        for (const auto& [n, value] :
             {std::pair{700, 30.0F}, {1501, NAN}, {2999, INFINITY}}) {
            spoilt[n % 2][n] = value;
            expected[n % 2][n] = 0;
        }
        on_every_instruction_set(
            [&] { CPPUNIT_ASSERT(clean(sizes, spoilt) == expected); });
    }

    //! The signal is on the sum of two antennas, and an interferer of +20 dB on their
    //! difference.
    void blind_whitening_takes_a_direction_down()
    {
        constexpr int size = 720;
        random_source random(2, purpose::noise);
        const antenna_buffers grids(2, size);
        for (int i = 0; i < size; ++i) {
            const cfloat signal = random.complex_normal();
            const cfloat interferer = 10.0F * random.complex_normal();
            grids[0][i] = signal + interferer;
            grids[1][i] = signal - interferer;
        }
        whiten_blindly(grids.data(), 2, size);
        double signal = 0;
        double interferer = 0;
        for (int i = 0; i < size; ++i) {
            signal += std::norm(grids[0][i] + grids[1][i]);
            interferer += std::norm(grids[0][i] - grids[1][i]);
        }
        // The floor is a twentieth of an antenna's power, which leaves 4 dB.
        CPPUNIT_ASSERT_DOUBLES_EQUAL(2.5, interferer / signal, 0.6);
    }

    static subframe_format::sptr two_by_four()
    {
        return subframe_format::make(link_config({2, 4, 5}));
    }

    //! Adds an interferer from one direction, to these OFDM symbols.
    static void interfere(flat_subframe& air, float variance, int first = 0, int end = 7)
    {
        for (int i = first * air.size / 7; i < end * air.size / 7; ++i) {
            const cfloat value = std::sqrt(variance) * air.random.complex_normal();
            for (int u = 0; u < 4; ++u)
                air.grids[u][i] += value * std::polar(1.0F, 2.0F * u);
        }
    }

    void the_policy_looks_harder_after_a_failure()
    {
        const auto format = two_by_four();
        const auto whitens = [&](float share, crc_verdict verdict,
                                 estimator_kind kind = estimator_kind::wiener) {
            flat_subframe air(format, 1e-5F, 1);
            float weakest = INFINITY;
            for (int u = 0; u < 4; ++u)
                weakest = std::min(weakest,
                                   std::norm(air.h[2 * u]) + std::norm(air.h[2 * u + 1]));
            interfere(air, share * weakest);
            whitening_estimator estimator(format->link(), kind);
            estimator.update(air.grids.data());
            return estimator.whiten(*format, verdict).whitened.has_value();
        };
        // An interferer shows from a quarter of the threshold on, by its correlation.
        CPPUNIT_ASSERT(!whitens(1e-4F, crc_verdict::failed));
        CPPUNIT_ASSERT(whitens(6e-4F, crc_verdict::failed));
        CPPUNIT_ASSERT(!whitens(6e-4F, crc_verdict::unknown));
        CPPUNIT_ASSERT(whitens(3e-3F, crc_verdict::unknown));
        CPPUNIT_ASSERT(!whitens(1, crc_verdict::passed));
        CPPUNIT_ASSERT(!whitens(1, crc_verdict::failed, estimator_kind::linear));
    }

    struct fit {
        double residual; //!< of r - H x, over the signal in r
        double stated;   //!< the noise variance, the same way
    };

    static fit fit_of(const received_subframe& subframe, const flat_subframe& air)
    {
        const int count = subframe.layout->vectors();
        std::vector<cfloat> h(8 * count), r(4 * count), x(2 * count);
        std::vector<float> noise(count);
        subframe.gather(0, count, h.data(), r.data(), noise.data());
        subframe.layout->extract(air.sent.data(), 2, 0, count, x.data());
        double signal = 0;
        double residual = 0;
        for (int i = 0; i < 4 * count; ++i) {
            const cfloat expected =
                h[2 * i] * x[i / 4 * 2] + h[2 * i + 1] * x[i / 4 * 2 + 1];
            signal += std::norm(expected);
            residual += std::norm(r[i] - expected);
        }
        return {residual / signal,
                4 * std::accumulate(noise.begin(), noise.end(), 0.0) / signal};
    }

    void whitened_vectors_have_the_noise_that_they_state()
    {
        const auto format = two_by_four();
        const std::array<void (*)(flat_subframe&), 4> faults{
            [](flat_subframe& air) { interfere(air, 1); },
            [](flat_subframe& air) { interfere(air, 1, 3, 4); }, // between the pilots
            [](flat_subframe& air) {                             // one noisy antenna
                for (int i = 0; i < air.size; ++i)
                    air.grids[2][i] += 0.6F * air.random.complex_normal();
            },
            [](flat_subframe& air) { // one symbol's phase
                for (int i = 0; i < 4 * 300; ++i)
                    air.grids[i % 4][600 + i / 4] *= std::polar(1.0F, 0.6F);
            }};
        for (const auto spoil : faults) {
            flat_subframe air(format, 0.004F, 1);
            spoil(air);
            whitening_estimator estimator(format->link(), estimator_kind::wiener);
            estimator.update(air.grids.data());
            const fit before = fit_of(estimator.as_received(*format), air);
            const auto& [whitened, nodes] =
                estimator.whiten(*format, crc_verdict::failed);
            CPPUNIT_ASSERT(whitened && nodes > 0);
            const fit after = fit_of(*whitened, air);
            CPPUNIT_ASSERT_LESS(before.residual / 8, after.residual);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                0, 10 * std::log10(after.residual / after.stated), 1.5);
            CPPUNIT_ASSERT_EQUAL(before.residual,
                                 fit_of(estimator.as_received(*format), air).residual);
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_interference);

} // namespace gr::ulbc
