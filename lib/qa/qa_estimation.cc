// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/antenna_buffers.h"
#include "common/random.h"
#include "estimation/data_aided_estimator.h"
#include "estimation/estimator.h"
#include "estimation/normal_equations.h"
#include "estimation/time_filter.h"
#include "qa/fixture.h"

#include <Eigen/LU>

#include <random>

namespace gr::ulbc {

class qa_estimation : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_estimation);
    CPPUNIT_TEST(data_correct_a_wrong_estimate);
    CPPUNIT_TEST(matrices_follow_from_the_rows);
    CPPUNIT_TEST(normal_equations_agree_with_eigen);
    CPPUNIT_TEST(a_channel_is_still_only_where_that_loses_nothing);
    CPPUNIT_TEST(a_still_channel_is_followed_through_a_carrier_offset);
    CPPUNIT_TEST(every_comb_fits_whatever_came_before);
    CPPUNIT_TEST_SUITE_END();

    void matrices_follow_from_the_rows()
    {
        on_every_instruction_set([] {
            const frame layout(numerology(1.4), 2, 3, 0);
            random_source random(1, purpose::fading);
            for (const int rx : {2, 3, 8, 16}) {
                channel_estimate estimate(layout, rx);
                const int links = estimate.links();
                estimate.still = rx % 8 != 0;
                std::generate_n(estimate.row(0), 2 * links * 72,
                                [&] { return random.complex_normal(); });
                for (auto& [a, b] : estimate.weights)
                    std::tie(a, b) = std::pair(random.normal(), random.normal());
                std::iota(estimate.noise.begin(), estimate.noise.end(), 0);
                std::vector<cfloat> h(layout.vectors() * links);
                std::vector<float> noise(layout.vectors());
                estimate.fill(0, layout.vectors(), h.data(), noise.data());
                for (int i = 0; i < layout.vectors() * links; ++i) {
                    const auto [symbol, k] = layout.data()[i / links];
                    const auto [a, b] = estimate.weights[symbol];
                    const cfloat early = estimate.row(i % links)[k];
                    const cfloat late = estimate.row(links + i % links)[k];
                    const cfloat expected =
                        estimate.still ? cfloat(a, b) * early : a * early + b * late;
                    CPPUNIT_ASSERT_LESS(1e-5F, std::abs(expected - h[i]));
                    CPPUNIT_ASSERT(noise[i / links] == symbol);
                }
            }
        });
    }

    void normal_equations_agree_with_eigen()
    {
        on_every_instruction_set([] {
            random_source random(2, purpose::noise);
            const auto draw = [&] { return random.normal(); };
            normal_equations equations;
            for (const auto& [size, columns] :
                 {std::pair{37, 20}, {1, 2}, {16, 16}, {17, 50}}) {
                const Eigen::MatrixXd root =
                    Eigen::MatrixXd::NullaryExpr(size, size, draw);
                const Eigen::MatrixXd b =
                    Eigen::MatrixXd::NullaryExpr(size, columns, draw);
                Eigen::MatrixXd a = root.lazyProduct(root.transpose());
                a.diagonal().array() += 0.01;
                equations.reset(size, columns);
                for (int i = 0; i < size; ++i) {
                    std::copy_n(&a(i, i), size - i, equations.matrix(i) + i);
                    for (int j = 0; j < columns; ++j)
                        equations.sides(i)[j] = b(i, j);
                }
                const Eigen::MatrixXd inverse = a.inverse();
                const Eigen::MatrixXd x = inverse.lazyProduct(b);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(x.cwiseProduct(b).sum(), equations.solve(),
                                             1e-6);
                const double* diagonal = equations.inverse_diagonal();
                for (int i = 0; i < size; ++i) {
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(inverse(i, i), diagonal[i], 1e-8);
                    for (int j = 0; j < columns; ++j)
                        CPPUNIT_ASSERT_DOUBLES_EQUAL(x(i, j), equations.sides(i)[j],
                                                     1e-8);
                }
            }
        });
    }

    //! The noise is 0.01, and an estimate's error a tenth of that. A change of 6.5e-4
    //! then costs 0.02 dB.
    void a_channel_is_still_only_where_that_loses_nothing()
    {
        const auto is_still = [](double change, double turn) {
            const auto cross = (1 - change / 2) * std::polar(1.0, turn);
            return choose_time_filter({1.001, cross, 0.001, 0.01, 1e-6, 16}).still;
        };
        CPPUNIT_ASSERT(is_still(0, 0) && is_still(6e-4, 0) && !is_still(7e-4, 0));
        CPPUNIT_ASSERT(is_still(0, -0.29) && !is_still(0, 0.31) && !is_still(NAN, 0));
    }

    //! The combs of a frame differ in their length and in a hole at DC, and share a
    //! transform.
    static void fit_flat_channel(const frame& layout)
    {
        const auto used = estimator::make(estimator_kind::wiener, layout, 1);
        const antenna_buffers grid(1, layout.sizes().grid_size());
        for (const float gain : {100.0F, 1.0F}) {
            for (const pilot_comb& comb : layout.combs())
                for (std::size_t i = 0; i < comb.values.size(); ++i)
                    grid[0][comb.symbol * layout.sizes().subcarriers +
                            comb.subcarriers[i]] = gain * comb.values[i];
            used->update(grid.data());
        }
        const auto fresh = estimator::make(estimator_kind::wiener, layout, 1);
        fresh->update(grid.data());
        for (int i = 0; i < layout.tx() * layout.sizes().subcarriers; ++i) {
            const auto [k, link] = std::div(i, layout.tx());
            const cfloat found = used->estimate().at_pilots(0, k, link);
            CPPUNIT_ASSERT(found == fresh->estimate().at_pilots(0, k, link));
            CPPUNIT_ASSERT_LESS(0.05F, std::abs(found - 1.0F));
        }
    }

    void every_comb_fits_whatever_came_before()
    {
        for (const double bandwidth : numerology::bandwidths_mhz)
            for (const int tx : {1, 2, 7, 8})
                for (int spacing = tx; spacing <= frame::max_pilot_spacing; ++spacing)
                    fit_flat_channel(frame(numerology(bandwidth), tx, spacing, 0));
    }

    //! Two echoes a link, at 30 dB. All turn by 0.05 rad a symbol, or each by its own.
    void a_still_channel_is_followed_through_a_carrier_offset()
    {
        for (const bool still : {true, false}) {
            const frame layout(numerology(5), 2, 3, 0);
            const auto truth = [&](int symbol, int k, int link) {
                const double turn = -2 * M_PI * layout.sizes().frequency(k) / 512;
                return cfloat(std::polar(0.8, turn * 2.3 + link + 0.05 * symbol) +
                              std::polar(0.6, turn * 11.6 - 2 * link +
                                                  (still ? 0.05 : -0.05) * symbol));
            };
            const antenna_buffers grids(2, layout.sizes().grid_size());
            random_source random(3, purpose::noise);
            for (const pilot_comb& comb : layout.combs())
                for (std::size_t i = 0; i < 2 * comb.values.size(); ++i)
                    grids[i % 2][comb.symbol * 300 + comb.subcarriers[i / 2]] =
                        truth(comb.symbol, comb.subcarriers[i / 2],
                              i % 2 * 2 + comb.antenna) *
                            comb.values[i / 2] +
                        std::sqrt(0.002F) * random.complex_normal();
            const auto wiener = estimator::make(estimator_kind::wiener, layout, 2);
            wiener->update(grids.data());
            CPPUNIT_ASSERT_EQUAL(still, wiener->estimate().still);
            std::vector<cfloat> h(4 * layout.vectors());
            std::vector<float> noise(layout.vectors());
            wiener->estimate().fill(0, layout.vectors(), h.data(), noise.data());
            double error = 0;
            for (int i = 0; i < 4 * layout.vectors(); ++i) {
                const auto [symbol, k] = layout.data()[i / 4];
                error += std::norm(h[i] - truth(symbol, k, i % 4)) / h.size();
            }
            // Some 12 taps from 200 or 100 pilots, each with a variance of 1e-3.
            CPPUNIT_ASSERT_LESS(still ? 1e-4 : 2.5e-4, error);
        }
    }

    //! The estimate is zero. It misses two echoes a link, of which one grows with time.
    void data_correct_a_wrong_estimate()
    {
        const frame layout(numerology(10), 2, 6, 0);
        const int count = layout.vectors();
        std::mt19937 random(1);
        std::normal_distribution<float> normal(0, 0.05F);
        std::vector<cfloat> x(2 * count), r(2 * count), truth(4 * count), h(4 * count);
        for (cfloat& symbol : x)
            symbol = std::polar(1.0F, static_cast<float>(random() % 4 * M_PI / 2));
        for (int i = 0; i < 4 * count; ++i) {
            const resource_element at = layout.data()[i / 4];
            const double turn = -2 * M_PI * layout.sizes().frequency(at.subcarrier) /
                                layout.sizes().fft_size;
            truth[i] = std::polar(0.1, turn * 3.4 + i % 4) +
                       std::polar(0.02 * at.symbol, turn * 20.7 - 2 * (i % 4));
            r[i / 2] += truth[i] * x[i / 4 * 2 + i % 2];
        }
        for (cfloat& sample : r)
            sample += cfloat{normal(random), normal(random)};

        data_aided_estimator estimator(layout, layout.tx(), 2);
        estimator.clear();
        estimator.add(0, count, x.data(), h.data(), r.data());
        CPPUNIT_ASSERT(estimator.solve());
        std::vector<float> noise(count);
        estimator.correct(0, count, h.data(), noise.data());
        double before = 0;
        double after = 0;
        for (int i = 0; i < 4 * count; ++i) {
            before += std::norm(truth[i]);
            after += std::norm(truth[i] - h[i]);
        }
        CPPUNIT_ASSERT_LESS(before / 10, after);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(0.005 + after / count / 2, noise[0], 0.003);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_estimation);

} // namespace gr::ulbc
