// SPDX-License-Identifier: GPL-3.0-or-later
// The MAC's rules, each by itself.
#include "mac/channel_history.h"
#include "mac/frame_sizes.h"
#include "mac/lead_control.h"
#include "mac/outer_loop.h"
#include "simulation/numbered_traffic.h"

#include <cppunit/extensions/HelperMacros.h>

namespace gr::ulbc {

class qa_mac_policies : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_mac_policies);
    CPPUNIT_TEST(retransmissions_follow_the_table);
    CPPUNIT_TEST(the_lead_follows_stalls_and_reports);
    CPPUNIT_TEST(the_outer_loop_finds_a_hidden_loss);
    CPPUNIT_TEST(estimates_are_mixed_only_where_they_differ);
    CPPUNIT_TEST(codel_drops_at_its_own_pace_and_spares_small_pdus);
    CPPUNIT_TEST(the_queue_is_bounded);
    CPPUNIT_TEST(numbered_traffic_notices_each_fault);
    CPPUNIT_TEST_SUITE_END();

    void retransmissions_follow_the_table()
    {
        using m = qam_order;
        using r = code_rate;
        const link_config link({2, 2, 5});
        const link_mode first{2, m::qam16,
                              r::one_half}; // one packet of 5952 bits in a subframe
        struct row {
            int packets, transmissions;
            link_mode asked;
            std::optional<link_mode> expected;
        };
        for (const row& each : std::initializer_list<row>{
                 {2, 1, first, {{2, m::qam64, r::two_thirds}}},
                 {2, 1, {2, m::qpsk, r::three_quarters}, {{2, m::qam64, r::two_thirds}}},
                 {2, 1, {2, m::qpsk, r::two_thirds}, first},
                 {1, 1, first, first},
                 {2, 2, first, first},
                 {1, 1, {2, m::qam64, r::one_half}, {{2, m::qam64, r::one_half}}},
                 {2, 2, {1, m::qam16, r::one_half}, first},
                 {2, 2, {1, m::qam16, r::three_sevenths}, {}}}) {
            sent_codewords codewords{transmission_of(first, link), each.packets};
            codewords.transmissions = each.transmissions;
            const std::optional<transmission> next =
                retransmission_of(codewords, each.asked, link, 15);
            CPPUNIT_ASSERT((next ? std::optional(mode_of(*next)) : std::nullopt) ==
                           each.expected);
            CPPUNIT_ASSERT(!next || (next->packet_bits == codewords.as.packet_bits &&
                                     next->redundancy_version == each.transmissions + 1));
        }
    }

    void the_lead_follows_stalls_and_reports()
    {
        lead_control control;
        double now = 100;
        const auto run = [&](double seconds) {
            for (const double end = now + seconds; now < end; now += 0.5e-3)
                control.tick(now);
            return control.lead();
        };
        run(0.01);
        now += 0.2; // as the flowgraph starts
        CPPUNIT_ASSERT(run(0.01) < 5e-3);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(2.75e-3, run(10), 1e-6);
        now += 5.5e-3;
        CPPUNIT_ASSERT_DOUBLES_EQUAL(11e-3, run(1e-3), 1e-4);
        now += 3;
        CPPUNIT_ASSERT_DOUBLES_EQUAL(20e-3, run(1e-3), 1e-4);
        const double rested = run(20);
        CPPUNIT_ASSERT(rested < 3e-3 && control.take_report() && !control.take_report());
        CPPUNIT_ASSERT(run(5) > 1.25 * rested);
        for (int i = 0; i < 100; ++i, run(0.1))
            CPPUNIT_ASSERT(control.take_report());
        CPPUNIT_ASSERT_EQUAL(lead_control::most, control.lead());
    }

    //! Every codeword fails once the offset is above what the channel has to spare.
    void the_outer_loop_finds_a_hidden_loss()
    {
        for (const double spare : {-20.0, -4.0, 0.5, 20.0}) {
            outer_loop loop;
            int failures = 0;
            for (int frame = 0; frame < 2000; ++frame) {
                const bool fails = loop.offset() > spare;
                loop.count(16, fails ? 16 : 0, 0);
                failures += fails && frame >= 1000;
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                std::clamp(spare, outer_loop::least_offset, outer_loop::most_offset),
                loop.offset(), 0.6);
            CPPUNIT_ASSERT(spare != 0.5 || std::abs(failures - 5) <= 1);
        }
    }

    void estimates_are_mixed_only_where_they_differ()
    {
        for (const float other : {1.3F, 1.5F}) { // they differ by 0.033 and by 0.077
            channel_history history(120);
            std::vector<cfloat> h;
            for (int turn = 0; turn < 40; ++turn)
                h = history.add(std::vector<cfloat>(
                    120, std::polar(turn % 2 ? other : 1, static_cast<float>(turn))));
            CPPUNIT_ASSERT_EQUAL(other < 1.4 ? 120L : 15L,
                                 std::count(h.begin(), h.end(), h[0]));
        }
    }

    void codel_drops_at_its_own_pace_and_spares_small_pdus()
    {
        for (const int waiting : {9, 20}) { // milliseconds, against a target of 10
            mac_stats counts;
            pdu_queue queue(counts);
            std::vector<int> drops;
            int small = 0;
            for (int ms = 0; ms < 300; ++ms) {
                queue.push(byte_string(ms % 4 == 0 ? 64 : 1500), ms * 1e-3);
                const std::uint64_t before = counts.dropped;
                if (ms >= waiting)
                    small += queue.pop(ms * 1e-3, 10e-3)->bytes.size() == 64;
                if (counts.dropped > before)
                    drops.push_back(ms);
            }
            CPPUNIT_ASSERT_EQUAL((300 - waiting + static_cast<int>(drops.size()) + 3) / 4,
                                 small);
            CPPUNIT_ASSERT_EQUAL(std::size_t{waiting < 10 ? 0U : 3U}, drops.size());
            if (!drops.empty()) // RFC 8289: after an interval, and then an interval over
                                // the root of the count
                CPPUNIT_ASSERT(std::abs(drops[0] - 121) <= 1 &&
                               std::abs(drops[1] - drops[0] - 101) <= 1 &&
                               std::abs(drops[2] - drops[1] - 72) <= 1);
        }
    }

    void the_queue_is_bounded()
    {
        for (const std::size_t size : {1, 65536}) {
            mac_stats counts;
            pdu_queue queue(counts);
            const std::size_t room =
                std::min(pdu_queue::most_pdus, pdu_queue::most_bytes / size);
            for (std::size_t i = 0; i < room + 5; ++i)
                queue.push(byte_string(size), 0);
            CPPUNIT_ASSERT(counts.dropped == 5 && queue.bytes() == room * size);
        }
    }

    void numbered_traffic_notices_each_fault()
    {
        numbered_traffic traffic;
        std::vector<byte_string> pdus(9);
        std::generate(pdus.begin(), pdus.end(), [&] { return traffic.next(); });
        pdus[5].back() ^= 1;
        for (const int index : {0, 3, 1, 3, 1, 4, 5, 6})
            traffic.take(pdus[index]);
        delivery_counts counts;
        traffic.add_to(counts, 1); // 2 and 5 are lost, and the sender has given up 7
        CPPUNIT_ASSERT(counts.lost == 3 && counts.duplicated == 2 &&
                       counts.reordered == 1 && counts.wrong == 1);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_mac_policies);

} // namespace gr::ulbc
