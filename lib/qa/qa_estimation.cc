// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided_estimator.h"

#include <cppunit/extensions/HelperMacros.h>

#include <random>

namespace gr::ulbc {

class qa_estimation : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_estimation);
    CPPUNIT_TEST(data_correct_a_wrong_estimate);
    CPPUNIT_TEST_SUITE_END();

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

        data_aided_estimator estimator(layout, 2);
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
