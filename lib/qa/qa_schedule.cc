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
    CPPUNIT_TEST(the_channel_decides_the_first_pass);
    CPPUNIT_TEST(the_last_resort_follows_where_lord_came_near);
    CPPUNIT_TEST(a_scout_far_from_decoding_counts_for_three);
    CPPUNIT_TEST(a_detector_is_left_once_it_stalls);
    CPPUNIT_TEST(saturated_llrs_repeat_a_pass);
    CPPUNIT_TEST(a_plain_chain_takes_its_detectors_in_turn);
    CPPUNIT_TEST(no_history_passes_the_bound_or_misses_the_search);
    CPPUNIT_TEST(weights_and_iterations);
    CPPUNIT_TEST(a_first_pass_is_cut_short_within_reach_of_a_cancellation);
    CPPUNIT_TEST_SUITE_END();

    enum stage { mmse, pic, ep, lord, search };
    using kind = stage_abilities::kind;
    using quality = detection::channel_quality;
    static constexpr std::nullopt_t give_up = std::nullopt;
    static constexpr quality good{12, 9}, ill{17, 7.6F}, poor{12, 6.3F};

    //! As iterative() on the paper's link: 2400 bits, and 8 in a vector.
    static pass_schedule iterating(int most = 20)
    {
        return {{{1, true, kind::equaliser},
                 {3, true},
                 {10, true},
                 {5, true, kind::lord},
                 {1, true}},
                true,
                most,
                2400,
                8,
                8,
                0.28F};
    }

    static pass_schedule without(stage left_out)
    {
        pass_schedule schedule = iterating();
        schedule.stages.erase(schedule.stages.begin() + left_out);
        return schedule;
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

    //! The initials of the passes that a packet gets, in capitals where they are afresh.
    //! Each detector's uncertainty begins at its entry, and falls by `fall` with every
    //! pass.
    static std::string course(quality channel,
                              std::array<float, 5> first,
                              float fall = 0,
                              const pass_schedule& schedule = iterating(),
                              bool shedding = false)
    {
        packet_history history;
        history.channel = channel;
        std::string passes;
        while (const std::optional<pass> due = schedule.next(history, shedding)) {
            passes += (due->with_feedback ? "mpelu" : "MPELU")[due->stage];
            history = schedule.after(
                history, *due,
                first.at(due->stage) - fall * static_cast<float>(due->number), {});
        }
        return passes;
    }

    static void expect(const std::string& expected, const std::string& found)
    {
        CPPUNIT_ASSERT_EQUAL(expected, found);
    }

    void the_channel_decides_the_first_pass()
    {
        const auto opens = [](quality channel) { return iterating().opening(channel); };
        CPPUNIT_ASSERT(opens({11, 7.7F}) == pass{mmse} && opens({11, 7.6F}) == pass{ep});
        CPPUNIT_ASSERT(opens({10, 6.9F}) == pass{ep} && opens({10, 6.7F}) == pass{lord});
        CPPUNIT_ASSERT(opens({12.3F, 8}) == pass{mmse} &&
                       opens({12.5F, 8}) == pass{lord});
        CPPUNIT_ASSERT(opens({17, 8.8F}) == pass{lord} &&
                       opens({17, 8.9F}) == pass{mmse});
        CPPUNIT_ASSERT(opens({7.6F, 5}) == pass{lord} && opens({7.5F, 5}) == pass{mmse});
        CPPUNIT_ASSERT(without(lord).opening(poor) == pass{3});
        pass_schedule other = iterating();
        other.packet_bits = 40;
        CPPUNIT_ASSERT(other.opening({9, 6}) == pass{mmse});
        other = iterating();
        other.stages[mmse].is = kind::other;
        CPPUNIT_ASSERT(other.opening(ill) == pass{mmse});
    }

    void the_detector_follows_from_the_decoder_and_the_channel()
    {
        expect("MpppeL", course(good, {0.2F, 0.2F, 0.5F, 0.5F}));
        expect("MpeL", course(good, {0.2F, 0.22F, 0.5F, 0.5F}));
        expect("MeL", course(good, {0.22F, 0, 0.5F, 0.5F}));
        expect("M", course({7.5F, 5}, {0.22F}));
        expect("MLlllU", course({7.5F, 5, true}, {0.9F, 0, 0, 0.9F}));
        expect("LE", course(ill, {0, 0, 0.5F, 0.5F}));
        expect("LE", course({12, 6.5F}, {0, 0, 0.5F, 0.5F}));
        expect("L", course(poor, {0, 0, 0.5F, 0.5F}));
        expect("Me", course(good, {0.3F, 0, 0.5F}, 0, iterating(), true));
        expect("L", course(ill, {0, 0, 0, 0.5F}, 0, iterating(), true));
        CPPUNIT_ASSERT_EQUAL('p', course(good, {0.01F, 0.5F, 0.5F}, 0, without(pic))[1]);
    }

    void the_last_resort_follows_where_lord_came_near()
    {
        expect("LlllU", course(poor, {0, 0, 0, 0.275F, 0.5F}));
        expect("Llll", course(poor, {0, 0, 0, 0.285F, 0.5F}));
        pass_schedule short_packets = iterating();
        short_packets.packet_bits = 40;
        expect("LlllU", course({12, 4}, {0, 0, 0, 0.55F, 0.5F}, 0, short_packets));
        expect("MeL", course(good, {0.3F, 0, 0.5F, 0.5F}, 0, without(lord)));
    }

    void a_detector_is_left_once_it_stalls()
    {
        expect("MeeeeeL", course(good, {0.3F, 0, 0.3F, 0.5F}, 0.0013F));
        // Far from decoding, it is left sooner.
        expect("MeeL", course(good, {0.3F, 0, 0.425F, 0.5F}, 0.01F));
        expect("MeL", course(good, {0.3F, 0, 0.435F, 0.5F}, 0.01F));
        // With progress, it takes the passes that no other awaits.
        expect("MeeeeeeeeeeeeeLllllU",
               course(good, {0.3F, 0, 0.3F, 0.25F, 0.25F}, 0.006F));
        expect("LllllllllEeeeeeeeeeU", course(ill, {0, 0, 0.3F, 0.25F, 0.25F}, 0.006F));
        expect("LllllllllllllllllllU", course(poor, {0, 0, 0, 0.25F, 0.25F}, 0.006F));

        const pass_schedule schedule = iterating();
        packet_history history;
        history.channel = poor;
        check(schedule, {{schedule.after(history, {lord}, 0.9F, {}), give_up},
                         {schedule.after(history, {lord, 0, false, 1}, 0.9F, {}),
                          pass{lord, 1, true}}});
    }

    void a_scout_far_from_decoding_counts_for_three()
    {
        const pass_schedule schedule = iterating();
        const auto doubt = [&](float least) {
            return schedule.doubt_from(
                schedule.after(schedule.after({}, {ep}, least, {}), {lord}, 0.5F, {}));
        };
        CPPUNIT_ASSERT(doubt(0.25F) == 1 && doubt(0.255F) == 3);
    }

    void saturated_llrs_repeat_a_pass()
    {
        const auto clipped = [](float clip, int count, int repeats = 0) {
            return packet_history{{0, 0, false, repeats}, 1 + repeats, 1,
                                  {clip, count},          0,           1};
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
        CPPUNIT_ASSERT_DOUBLES_EQUAL(63, 10 * std::log10(noise_factor(4)), 0.5);
    }

    void a_plain_chain_takes_its_detectors_in_turn()
    {
        check({{{1}, {2}}, false, 3, 2400, 8, 8},
              {{{{0}, 1, 1, {}, 0, 1}, pass{1}},
               {{{1}, 2, 1, {}, 0, 3}, pass{1, 1, true}},
               {{{1, 1, true}, 3, 1, {}, 0, 3}, give_up}});
    }

    //! The first pass and its sequel are taken twice where whitening could ask for that,
    //! and the LLRs may be saturated every time.
    void no_history_passes_the_bound_or_misses_the_search()
    {
        for (int most = 2; most <= 30; ++most) {
            for (const llr_peak peak : {llr_peak{}, llr_peak{6, 4800}}) {
                const pass_schedule schedule = iterating(most);
                packet_history history;
                history.channel = good;
                const int before_whitening = most < 5 ? 0 : 2;
                for (int i = 0; i < before_whitening; ++i)
                    history = schedule.after(history, {}, 1, peak);
                for (std::optional<pass> due = pass{}; due;
                     due = schedule.next(history, false)) {
                    history = schedule.after(history, *due,
                                             0.95F * std::min(history.uncertainty, 0.25F),
                                             peak);
                }
                CPPUNIT_ASSERT(history.passes <= most && history.has_tried(search));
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
        CPPUNIT_ASSERT(!cuts(without(pic), {mmse}, 0.3));
        schedule.adaptive = false;
        CPPUNIT_ASSERT(!cuts(schedule, {mmse}, 0.3));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_schedule);

} // namespace gr::ulbc
