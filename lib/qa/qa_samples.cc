// SPDX-License-Identifier: GPL-3.0-or-later
// Holds the kernels that work on samples and symbols to their defining formulas.
#include <gnuradio/ulbc/qam.h>

#include "channel/delay_filter.h"
#include "channel/noise.h"
#include "common/combine.h"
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
    CPPUNIT_TEST(clipping);
    CPPUNIT_TEST(noise_is_threefry_through_box_muller);
    CPPUNIT_TEST(tap);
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
                    expect_near((a[i] - b[count]) * b[i], product[i]);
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

    void clipping()
    {
        on_every_instruction_set([] {
            const auto before = draw(101, 3);
            auto after = before;
            int clipped = clip(after.data(), 101);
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
                expect_near(std::complex<double>(1, -2) +
                                std::polar(3 * radius, M_PI * b * 0x1p-31),
                            out[i]);
            }
        });
    }

    void tap()
    {
        on_every_instruction_set([] {
            using tap_kernel::most_samples;
            constexpr int stride = 300;
            const auto planes = draw(2 * stride, 4);
            const auto* input = reinterpret_cast<const float*>(planes.data());
            const auto gains = draw(24, 5);
            const std::array<delay_filter, 2> filters{design_delay_filter(0.3),
                                                      design_delay_filter(0.8)};
            const std::array<int, 2> delays{0, 5};
            std::vector<float> output(6 * most_samples, 1);
            tap_kernel::apply({2, 3, 2, 21, input + 5, stride, delays.data(),
                               filters[0].data(), gains.data(), &gains[12], 2,
                               output.data()});
            const auto delayed = [&](int tap, int s, int n) {
                cfloat sum;
                const float* real = input + 2 * s * stride + 5 - delays[tap] + n;
                for (int i = 0; i < tap_kernel::filter_length; ++i)
                    sum += filters[tap][i] * cfloat(real[i], real[stride + i]);
                return sum;
            };
            for (int u = 0; u < 3; ++u) {
                for (int n = 0; n < 21; ++n) {
                    cfloat expected;
                    for (int i = 0; i < 4; ++i) {
                        const int link = i / 2 * 6 + 2 * u + i % 2;
                        expected +=
                            (gains[link] + static_cast<float>(2 + n) * gains[12 + link]) *
                            delayed(i / 2, i % 2, n);
                    }
                    expect_near(expected, {output[2 * u * most_samples + n],
                                           output[(2 * u + 1) * most_samples + n]});
                }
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
                for (int i = 0; i < tap_kernel::filter_length; ++i)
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
