// SPDX-License-Identifier: GPL-3.0-or-later
// Holds the kernels that work on samples and symbols to their defining formulas.
#include <gnuradio/ulbc/qam.h>

#include "channel/noise.h"
#include "channel/time_channel.h"
#include "common/combine.h"
#include "common/median.h"
#include "common/random.h"
#include "common/sample_kernels.h"
#include "ofdm/fft.h"
#include "qa/fixture.h"

#include <algorithm>

namespace gr::ulbc {

class qa_samples : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_samples);
    CPPUNIT_TEST(products_and_sums);
    CPPUNIT_TEST(transforms_equal_the_definition);
    CPPUNIT_TEST(ranks_equal_a_sort);
    CPPUNIT_TEST(clipping);
    CPPUNIT_TEST(noise_is_threefry_through_box_muller);
    CPPUNIT_TEST(a_tone_comes_out_as_the_drop_says);
    CPPUNIT_TEST(delay_filter_is_accurate_in_its_band);
    CPPUNIT_TEST(demapper_equals_a_search_of_all_points);
    CPPUNIT_TEST_SUITE_END();

    static std::vector<cfloat> draw(int count, int seed)
    {
        random_source random(seed, purpose::noise);
        std::vector<cfloat> values(count);
        std::generate(values.begin(), values.end(),
                      [&] { return random.complex_normal(); });
        return values;
    }

    static void expect_near(std::complex<double> expected, std::complex<double> actual)
    {
        CPPUNIT_ASSERT_LESS(1e-4, std::abs(expected - actual));
    }

    void products_and_sums()
    {
        on_every_instruction_set([] {
            for (int count = 1; count < 40; ++count) {
                const auto a = draw(3 * count, 1);
                const auto b = draw(count + 3, 2);
                std::vector<cfloat> product(count), mixed(count), ramp(count);
                multiply(a.data(), b[count], b.data(), count, product.data());
                combine(b.data(), a.data(), 3, count, mixed.data());
                fill_phase_ramp(b[0], 0.7, count, ramp.data());
                std::vector<cfloat> both(2 * count);
                multiply_streams(std::array{&a[count], &a[0]}.data(), &b[count - 1], 2,
                                 b.data(), count,
                                 std::array{&both[count], &both[0]}.data());
                const auto* weights = reinterpret_cast<const float*>(b.data());
                std::vector<cfloat> weighed(count);
                std::vector<float> powers(count, 2);
                weigh(a.data(), weights, count, weighed.data());
                add_powers(a.data(), 3, count, powers.data());
                const std::array streams{&a[1], &a[count + 1]};
                lag_sums sums{};
                sum_with_lag(streams.data(), 2, count - 1, count, count, sums);
                std::array<sample_powers, 2> measured{};
                measure_powers(streams.data(), 2, -1, count, measured.data());
                cfloat correlation = correlate(a.data(), b.data(), count);
                float peak = 0;
                for (int i = 0; i < count; ++i) {
                    // To the bit: a fused product would round differently.
                    CPPUNIT_ASSERT_EQUAL((a[i] - b[count]) * b[i], product[i]);
                    CPPUNIT_ASSERT_EQUAL(product[i], both[i]);
                    expect_near((a[count + i] - b[count - 1]) * b[i], both[count + i]);
                    expect_near(a[i] * weights[i], weighed[i]);
                    expect_near(2 + 3 * std::norm(a[i]), powers[i]);
                    expect_near(b[0] * a[i] + b[1] * a[count + i] +
                                    b[2] * a[2 * count + i],
                                mixed[i]);
                    expect_near(std::complex<double>(b[0]) * std::polar(1.0, 0.7 * i),
                                ramp[i]);
                    correlation -= a[i] * std::conj(b[i]);
                    measured[1].sum -= std::norm(a[count + i]);
                    peak = std::max(peak, std::norm(a[count + i]));
                    for (int stream = 0; stream < 2; ++stream) {
                        const cfloat* x = &a[(1 + stream) * count + i];
                        sums.sums[stream] -= *x;
                        sums.energy -= std::norm(*x);
                        sums.correlation -= *x * std::conj(x[-count]);
                    }
                }
                for (const cfloat left :
                     {sums.sums[0], sums.sums[1], sums.correlation, correlation,
                      cfloat(sums.energy, measured[1].sum)})
                    expect_near(0, left);
                expect_near(peak, measured[1].peak);
            }
        });
    }

    //! Every size that a link uses: the symbols', and those of their pilot combs.
    void transforms_equal_the_definition()
    {
        on_every_instruction_set([] {
            for (const int size :
                 {16, 64, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048}) {
                for (const auto sign :
                     {fourier_transform::forward, fourier_transform::inverse}) {
                    fourier_transform transform(size, sign);
                    const auto values = draw(size, size);
                    std::copy(values.begin(), values.end(), transform.in());
                    const cfloat* bins = transform.run();
                    for (int k = 0; k < size; k += 1 + size / 128 * 2) {
                        const auto turn = std::polar(1.0, sign * 2 * M_PI * k / size);
                        std::complex<double> sum;
                        for (int n = size - 1; n >= 0; --n)
                            sum = sum * turn + std::complex<double>(values[n]);
                        expect_near(sum, bins[k]);
                    }
                    CPPUNIT_ASSERT(
                        std::equal(values.begin(), values.end(), transform.in()));
                }
            }
        });
    }

    void ranks_equal_a_sort()
    {
        on_every_instruction_set([] {
            for (const int count : {1, 16, 53}) {
                std::vector<float> powers{0, 0, 1e-42F, INFINITY, 3, 3};
                for (const cfloat value : draw(count, 4))
                    powers.push_back(std::exp(20 * value.real()));
                std::vector sorted(powers);
                std::sort(sorted.begin(), sorted.end());
                for (int rank = 0; rank < static_cast<int>(sorted.size()); ++rank)
                    CPPUNIT_ASSERT_EQUAL(
                        sorted[rank], ranked_power({powers.data(), powers.size()}, rank));
            }
            CPPUNIT_ASSERT(median_of({NAN, 2, -1}) == 2 && median_of({-1}) == 0);
        });
    }

    void clipping()
    {
        on_every_instruction_set([] {
            const auto before = draw(101, 3);
            std::vector<cfloat> after(101);
            CPPUNIT_ASSERT(clip(before.data(), 101, 9, after.data()) == 0 &&
                           after == before);
            int clipped = clip(before.data(), 101, 1, after.data());
            for (int i = 0; i < 101; ++i) {
                clipped -=
                    (std::abs(before[i].real()) > 1) + (std::abs(before[i].imag()) > 1);
                expect_near({std::clamp(before[i].real(), -1.0F, 1.0F),
                             std::clamp(before[i].imag(), -1.0F, 1.0F)},
                            after[i]);
            }
            CPPUNIT_ASSERT_EQUAL(0, clipped);
        });
    }

    //! The words are the known answers that Random123 publishes.
    void noise_is_threefry_through_box_muller()
    {
        on_every_instruction_set([] {
            using words = std::array<std::uint32_t, 2>;
            CPPUNIT_ASSERT((noise::words(0, 0) == words{0x6b200159, 0x99ba4efe}));
            CPPUNIT_ASSERT((noise::words(0x0370734413198a2e, 0x85a308d3243f6a88) ==
                            words{0xc4923a9c, 0x483df7a0}));
            constexpr int count = 4 * noise::block;
            constexpr std::uint64_t first = 0x5FFFFFFED; // the counter carries on the way
            const std::vector<float> real(count, 1);
            const std::vector<float> imag(count, -2);
            std::vector<cfloat> out(count);
            noise::add(real.data(), imag.data(), count, 77, first, 3, out.data());
            for (int i = 0; i < count; ++i) {
                const auto [a, b] = noise::words(77, first + i);
                const double radius = std::sqrt(-std::log(((a >> 1) + 0.5) * 0x1p-31));
                expect_near(
                    std::complex<double>(1, -2) +
                        std::polar(3 * radius,
                                   M_PI * (static_cast<std::int32_t>(b << 1) * 0x1p-32 +
                                           (b >> 31))),
                    out[i]);
            }
        });
    }

    //! Returns the error's share of the power.
    static double pass_tones(const channel_model& model, double rate, int cut)
    {
        constexpr int count = 900;
        const std::array tones{0.29, -0.11}; // of the sample rate, from each antenna
        std::vector<cfloat> in(2 * count), out(3 * count), taps(3 * 2 * 18);
        for (int i = 0; i < 2 * count; ++i)
            in[i] = std::polar(1.0, 2 * M_PI * tones[i / count] * (i % count));
        time_channel channel(model, rate, 1);
        for (int n = 0; n < count; n += cut) {
            const std::array<const cfloat*, 2> from{&in[n], &in[count + n]};
            const std::array to{&out[n], &out[count + n], &out[2 * count + n]};
            channel.process(from.data(), count - n, std::min(cut, count - n), to.data());
        }
        const channel_drop drop = model.drop(1, 0);
        double error = 0;
        double power = 0;
        for (int n = 300; n < count - time_channel::look_ahead; n += 3) {
            drop.taps_at(model.doppler(model.parameters().speed) * n / rate, taps.data());
            for (int u = 0; u < 3; ++u) {
                std::complex<double> expected;
                for (std::size_t i = 0; i < 2 * drop.delays.size(); ++i)
                    expected += std::complex<double>(taps.at(i / 2 * 6 + 2 * u + i % 2)) *
                                std::polar(1.0, 2 * M_PI * tones[i % 2] *
                                                    (n - drop.delays[i / 2] * rate));
                error += std::norm(expected - std::complex<double>(out[u * count + n]));
                power += std::norm(expected);
            }
        }
        return error / power;
    }

    //! The gains are held at the higher rate, and follow their slopes at the lower.
    void a_tone_comes_out_as_the_drop_says()
    {
        channel_parameters parameters;
        parameters.tx = 2;
        parameters.rx = 3;
        const channel_model model(parameters);
        on_every_instruction_set([&] {
            for (const double rate : {30.72e6, 1.92e6}) {
                const double whole = pass_tones(model, rate, 900);
                CPPUNIT_ASSERT_LESS(1e-6, whole);
                CPPUNIT_ASSERT_EQUAL(whole, pass_tones(model, rate, 37));
            }
        });
    }

    void delay_filter_is_accurate_in_its_band()
    {
        for (const double fraction : {0.0, 0.1, 0.5, 0.77, 1.0}) {
            const delay_filter filter = design_delay_filter(fraction);
            for (int step = 0; step <= 72; ++step) {
                const double turn = 2 * M_PI * step / 200;
                std::complex<double> response;
                for (int i = 0; i < delay_filter_length; ++i)
                    response +=
                        static_cast<double>(filter[i]) * std::polar(1.0, turn * (i - 8));
                CPPUNIT_ASSERT_LESS(
                    std::pow(10, -55 / 20.0),
                    std::abs(response - std::polar(1.0, -turn * fraction)));
            }
        }
    }

    void demapper_equals_a_search_of_all_points()
    {
        on_every_instruction_set([] {
            for (int order = 0; order < 4; ++order) {
                const qam constellation(static_cast<qam_order>(order));
                const int bits = constellation.bits();
                const auto symbols = draw(77, order);
                std::vector<float> llr(77 * bits), signs(77 * bits);
                constellation.demap(symbols.data(), std::vector(77, 0.2F).data(), 77, 9,
                                    llr.data());
                constellation.decide(symbols.data(), 77, signs.data());
                for (int i = 0; i < 77 * bits; ++i) {
                    std::array<float, 2> nearest{INFINITY, INFINITY};
                    for (int word = 0; word < 1 << bits; ++word) {
                        std::array<std::uint8_t, 8> label{};
                        for (int bit = 0; bit < bits; ++bit)
                            label[bit] = word >> bit & 1;
                        cfloat point;
                        constellation.map(label.data(), 1, &point);
                        float& least = nearest[label[i % bits]];
                        least = std::min(least, std::norm(symbols[i / bits] - point));
                    }
                    expect_near(std::clamp((nearest[0] - nearest[1]) / 0.2F, -9.0F, 9.0F),
                                llr[i]);
                    CPPUNIT_ASSERT_EQUAL(nearest[0] > nearest[1] ? 1.0F : -1.0F,
                                         signs[i]);
                }
            }
        });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_samples);

} // namespace gr::ulbc
