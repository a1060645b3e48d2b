// SPDX-License-Identifier: GPL-3.0-or-later
// The pass schedule, as a table. Each threshold has a row on either side.
#include "receiver/pass_schedule.h"

#include <cppunit/extensions/HelperMacros.h>

#include <cmath>

namespace gr::ulbc {

class qa_schedule : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_schedule);
    CPPUNIT_TEST(the_detector_follows_from_the_decoder_and_the_channel);
    CPPUNIT_TEST(a_detector_is_left_once_it_stalls);
    CPPUNIT_TEST(saturated_llrs_repeat_a_pass);
    CPPUNIT_TEST(a_plain_chain_takes_its_detectors_in_turn);
    CPPUNIT_TEST(no_history_passes_the_bound_or_misses_the_search);
    CPPUNIT_TEST(weights_and_iterations);
    CPPUNIT_TEST(a_first_pass_is_cut_short_within_reach_of_a_cancellation);
    CPPUNIT_TEST_SUITE_END();

    enum stage { mmse, pic, ep, search };
    static constexpr std::nullopt_t give_up = std::nullopt;

    //! As iterative() on the paper's link: 2400 bits, and 8 in a vector.
    static pass_schedule iterating(int most = 20)
    {
        return {
            {{1, true}, {3, true}, {10, true}, {6, true}}, true, most, 2400, 8, 8, 0.28F};
    }

    struct row {
        packet_history history;
        std::optional<pass> expected;
        bool shedding = false;
    };

    static void check(const pass_schedule& schedule, const std::vector<row>& table)
    {
        for (std::size_t i = 0; i < table.size(); ++i)
            CPPUNIT_ASSERT_MESSAGE("row " + std::to_string(i),
                                   schedule.next(table[i].history, table[i].shedding) ==
                                       table[i].expected);
    }

    static pass_schedule without_pic()
    {
        pass_schedule schedule = iterating();
        schedule.stages.erase(schedule.stages.begin() + pic);
        return schedule;
    }

    static packet_history
    after(pass done, float uncertainty, detection::channel_quality channel = {})
    {
        return {
            done,   1 + done.stage + done.number, uncertainty, {}, 0, false, uncertainty,
            channel};
    }

    static packet_history later(int stage, int number, int stalled, int passes = 5)
    {
        return {{stage, number, stage != search || number > 0},
                passes,
                0.5F,
                {},
                stalled,
                stage == search};
    }

    void the_detector_follows_from_the_decoder_and_the_channel()
    {
        const pass first{pic, 0, true};
        const pass last{pic, 2, true};
        check(iterating(), {{after({mmse}, 0.2F), first},
                            {after({mmse}, 0.22F, {12, 9}), pass{ep, 0, true}},
                            {after(first, 0.2F), pass{pic, 1, true}},
                            {after(first, 0.22F, {12, 9}), pass{ep, 0, true}},
                            {after(last, 0.01F, {12, 6.7F}), pass{ep, 0, true}},
                            {after(first, 0.22F, {12, 6.6F}), pass{search}},
                            {after(first, 0.22F, {7.6F, 5}), pass{search}},
                            {after(first, 0.22F, {7.5F, 5}), give_up}});
        check(without_pic(), {{after({mmse}, 0.01F, {12, 9}), pass{1, 0, true}},
                              {after({mmse}, 0.01F, {12, 6.6F}), pass{2}}});
        CPPUNIT_ASSERT(!iterating().asks_for_channel(after({mmse}, 0.2F)));
        CPPUNIT_ASSERT(!iterating().asks_for_channel(after(first, 0.2F)));
        CPPUNIT_ASSERT(iterating().asks_for_channel(after(first, 0.22F)));
        CPPUNIT_ASSERT(without_pic().asks_for_channel(after({mmse}, 0.01F)));
    }

    void a_detector_is_left_once_it_stalls()
    {
        const pass_schedule schedule = iterating();
        check(schedule, {{later(ep, 5, 3), pass{ep, 6, true}},
                         {later(ep, 5, 4), pass{search}},
                         {later(ep, 5, 4), give_up, true},
                         {later(ep, 8, 0, 14), pass{ep, 9, true}},
                         {later(ep, 10, 0, 13), pass{ep, 11, true}},
                         {later(ep, 9, 0, 14), pass{search}},
                         {later(search, 2, 1), pass{search, 3, true}},
                         {later(search, 2, 2), give_up},
                         {later(search, 5, 0), give_up},
                         {later(ep, 1, 0, 18), pass{ep, 2, true}},
                         {later(ep, 1, 0, 19), pass{search}},
                         {later(search, 1, 0, 20), give_up}});
        const packet_history begun = schedule.after({}, {ep, 0, true}, 0.5F, {});
        CPPUNIT_ASSERT_EQUAL(0, schedule.after(begun, {ep, 1, true}, 0.489F, {}).stalled);
        CPPUNIT_ASSERT_EQUAL(1, schedule.after(begun, {ep, 1, true}, 0.491F, {}).stalled);
    }

    void saturated_llrs_repeat_a_pass()
    {
        const auto clipped = [](float clip, int count, int repeats = 0) {
            return packet_history{{0, 0, false, repeats}, 1 + repeats, 1,
                                  {clip, count},          0,           true};
        };
        const pass again{0, 0, false, 1};
        pass_schedule alone{{{1, true}}, false, INT_MAX, 2400, 8, 8};
        check(alone, {{clipped(6, 1680), again},
                      {clipped(6, 1679), give_up},
                      {clipped(5.9F, 4800), give_up},
                      {clipped(50, 4800), again},
                      {clipped(largest_llr, 4800), give_up},
                      {clipped(6, 4800, 3), pass{0, 0, false, 4}},
                      {clipped(6, 4800, 4), give_up}});
        alone.most_passes = 2;
        check(alone, {{clipped(6, 4800), again}, {clipped(6, 4800, 1), give_up}});
        alone.stages[0].repeats = false;
        check(alone, {{clipped(6, 4800), give_up}});
        float all = 1;
        for (int repeats = 1; repeats <= 4; ++repeats)
            all *= noise_factor({0, 0, false, repeats});
        CPPUNIT_ASSERT_DOUBLES_EQUAL(63, 10 * std::log10(all), 0.5);
    }

    void a_plain_chain_takes_its_detectors_in_turn()
    {
        check({{{1}, {2}}, false, 3, 2400, 8, 8},
              {{{{0}, 1}, pass{1}},
               {{{1}, 2, 1, {}, 0, true}, pass{1, 1, true}},
               {{{1, 1, true}, 3, 1, {}, 0, true}, give_up}});
    }

    //! The first pass and its sequel are taken twice where whitening could ask for that,
    //! and the LLRs may be saturated every time.
    void no_history_passes_the_bound_or_misses_the_search()
    {
        for (int most = 2; most <= 30; ++most) {
            for (const llr_peak peak : {llr_peak{}, llr_peak{6, 4800}}) {
                const pass_schedule schedule = iterating(most);
                packet_history history;
                const int before_whitening = most < 5 ? 0 : 2;
                for (int i = 0; i < before_whitening; ++i)
                    history = schedule.after(history, {}, 1, peak);
                for (std::optional<pass> due = pass{}; due;
                     due = schedule.next(history, false)) {
                    history =
                        schedule.after(history, *due, 0.95F * history.uncertainty, peak);
                    history.channel = {12, 9};
                }
                CPPUNIT_ASSERT(history.passes <= most && history.searched);
            }
        }
    }

    void weights_and_iterations()
    {
        CPPUNIT_ASSERT(prior_weight({6, 900}) == 0.4F && prior_weight({8, 2}) == 0.4F);
        CPPUNIT_ASSERT(prior_weight({8.1F, 900}) == 0.75F &&
                       prior_weight({6, 1}) == 0.75F);
        pass_schedule schedule = iterating();
        CPPUNIT_ASSERT_EQUAL(6, schedule.iterations_of({mmse}));
        CPPUNIT_ASSERT_EQUAL(4, schedule.iterations_of({ep, 0, true}));
        CPPUNIT_ASSERT_EQUAL(8, schedule.iterations_of({search}));
        schedule.turbo_iterations = 3;
        CPPUNIT_ASSERT_EQUAL(3, schedule.iterations_of({mmse}));
    }

    void a_first_pass_is_cut_short_within_reach_of_a_cancellation()
    {
        // An LLR of x has the uncertainty (1 - x / 4)^2.
        const auto cuts = [](const pass_schedule& schedule, pass due,
                             double uncertainty) {
            const std::vector<std::int8_t> llr(600, 20);
            const auto gain = static_cast<float>(5 / (1 - std::sqrt(uncertainty)));
            return schedule.cuts_short(due, {llr.data(), llr.data(), 600, gain, 0});
        };
        pass_schedule schedule = iterating();
        for (const double uncertainty : {0.0, 0.27, 0.375})
            CPPUNIT_ASSERT(!cuts(schedule, {mmse}, uncertainty));
        CPPUNIT_ASSERT(cuts(schedule, {mmse}, 0.29) && cuts(schedule, {mmse}, 0.355));
        CPPUNIT_ASSERT(!cuts(schedule, pass_schedule::sequel, 0.3) &&
                       !cuts(schedule, {search}, 0.3));
        CPPUNIT_ASSERT(!cuts(without_pic(), {mmse}, 0.3));
        schedule.adaptive = false;
        CPPUNIT_ASSERT(!cuts(schedule, {mmse}, 0.3));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_schedule);

} // namespace gr::ulbc
