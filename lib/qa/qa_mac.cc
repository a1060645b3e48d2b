// SPDX-License-Identifier: GPL-3.0-or-later
// Whole stations, in simulated time and without a signal.
#include "mac/frame_sizes.h"
#include "qa/mac_bench.h"

namespace gr::ulbc {

class qa_mac : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_mac);
    CPPUNIT_TEST(no_fault_loses_a_pdu_within_its_lifetime);
    CPPUNIT_TEST(only_the_codewords_that_failed_are_sent_again);
    CPPUNIT_TEST(a_pdu_past_its_lifetime_holds_nothing_up);
    CPPUNIT_TEST(the_link_comes_back_by_itself);
    CPPUNIT_TEST(a_short_outage_loses_nothing);
    CPPUNIT_TEST(foreign_stations_are_ignored);
    CPPUNIT_TEST(tdd_frames_never_overlap_through_clock_drift);
    CPPUNIT_TEST(a_flood_does_not_swell_the_delay);
    CPPUNIT_TEST(a_flood_keeps_its_goodput_without_codel);
    CPPUNIT_TEST(an_overloaded_receiver_asks_for_less);
    CPPUNIT_TEST_SUITE_END();

    static link_config narrow() { return link_config({1, 1, 1.4}); }
    static link_config usual() { return link_config({2, 2, 5}); }

    static mac_options with(duplex_kind duplex, bool codel = false)
    {
        mac_options options{0, duplex};
        options.codel = codel;
        return options;
    }

    static constexpr std::array both{duplex_kind::fdd, duplex_kind::tdd};

    static void assert_all_arrived(const mac_bench& bench)
    {
        for (const int station : {0, 1}) {
            CPPUNIT_ASSERT_EQUAL(bench.sides[station].sent, bench.sides[station].arrived);
            CPPUNIT_ASSERT_EQUAL(bench.sides[station].sent,
                                 bench.stats(station).acknowledged);
        }
    }

    //! Also past the wrap of the PDUs' numbers and of the stream's offsets, and with the
    //! longest PDU.
    void no_fault_loses_a_pdu_within_its_lifetime()
    {
        for (const duplex_kind duplex : both) {
            mac_options options = with(duplex);
            options.lifetime = 60;
            mac_bench bench(usual(), options, 3);
            bench.faults = harsh;
            bench.run(0.3);
            bench.send(1, max_pdu_bytes);
            while (bench.sides[0].sent < 70000)
                bench.run(0.1, [&] {
                    while (bench.stats(0).held() < 2000)
                        bench.send(0, 8 + bench.random.word() % 250);
                });
            bench.run(10);
            assert_all_arrived(bench);
            CPPUNIT_ASSERT(bench.stats(0).acknowledged_bytes > 2 * record::window_bytes);
            CPPUNIT_ASSERT_EQUAL(std::uint64_t{1}, bench.stats(0).connections);
        }
    }

    void only_the_codewords_that_failed_are_sent_again()
    {
        mac_bench bench(usual(), {}, 4);
        bench.run(0.05);
        std::vector<outgoing_frame> frames;
        bench.on_frame = [&](const mac_bench::on_air& sent) {
            if (sent.from == 0 && sent.frame.header.sent.modulation != qam_order::qpsk)
                frames.push_back(sent.frame);
        };
        bench.faults.missed = 1;
        bench.send(0, 9000);
        bench.run(0.006);

        // By hand: the first frame loses its packets 2 and 5, and the second of those
        // fails again.
        for (const std::vector<int>& failures : {std::vector{2, 5}, {1}, {}}) {
            received_frame frame = bench.received(frames.back());
            for (const int packet : failures)
                frame.passed.at(packet) = 0;
            bench.sides[1].mac->receive(frame, bench.clock(1, bench.now));
            bench.faults.missed = 0;
            bench.run(mac_bench::step);
            bench.faults.missed = 1;
            bench.run(0.008);
        }
        CPPUNIT_ASSERT_EQUAL(std::size_t{3}, frames.size());
        const std::size_t size = frames[0].header.sent.payload_bytes();
        const auto packet = [&](int index) {
            return byte_string(&frames[0].payloads[index * size],
                               &frames[0].payloads[index * size] + size);
        };
        byte_string two = packet(2);
        const byte_string one = packet(5);
        two.insert(two.end(), one.begin(), one.end());
        CPPUNIT_ASSERT(frames[1].payloads == two && frames[2].payloads == one);
        for (const int i : {1, 2}) {
            const burst_header& header = frames[i].header;
            CPPUNIT_ASSERT_EQUAL(i + 1, header.sent.redundancy_version);
            CPPUNIT_ASSERT_EQUAL(
                frames[i - 1].header.sequence,
                static_cast<std::uint16_t>(header.sequence - header.frame->parent));
        }
        assert_all_arrived(bench);
    }

    void a_pdu_past_its_lifetime_holds_nothing_up()
    {
        mac_options options;
        options.lifetime = 0.2;
        mac_bench bench(usual(), options, 5);
        bench.run(0.05);
        bench.faults.missed = 1;
        bench.send(0, 100);
        bench.run(0.19);
        CPPUNIT_ASSERT_EQUAL(std::uint64_t{0}, bench.stats(0).expired);
        bench.run(0.02);
        bench.faults = {};
        bench.send(0, 100);
        bench.run(0.01);
        CPPUNIT_ASSERT(bench.sides[0].arrived == 1 && bench.sides[0].next == 2);
        CPPUNIT_ASSERT(bench.stats(0).expired == 1 && bench.stats(1).missing == 1);
    }

    void the_link_comes_back_by_itself()
    {
        enum upset { late_start, restart, vanishing };
        for (const duplex_kind duplex : both) {
            for (int trial = 0; trial < 6; ++trial) {
                const int station = trial % 2;
                const auto kind = static_cast<upset>(trial / 2);
                mac_bench bench(narrow(), with(duplex), 10 + trial, -60);
                if (kind == late_start)
                    bench.stop(station);
                bench.run(1);
                bench.faults.missed = 1;
                bench.run(kind == vanishing ? 60 : 0);
                const std::array states{link_state::searching, link_state::connected,
                                        link_state::silent};
                CPPUNIT_ASSERT(bench.stats(1 - station).state == states[kind]);
                bench.faults = {};
                if (kind != vanishing)
                    bench.start(station);
                bench.run(0.8);
                bench.send(0, 50);
                bench.send(1, 50);
                bench.run(0.15);
                assert_all_arrived(bench);
                CPPUNIT_ASSERT_EQUAL(std::uint64_t{1} + (kind != late_start),
                                     bench.stats(1 - station).connections);
            }
        }
    }

    //! Both count the other as silent, and offer a new connection. The old one goes on.
    void a_short_outage_loses_nothing()
    {
        for (const duplex_kind duplex : both) {
            mac_bench bench(usual(), with(duplex, true), 6);
            for (const double missed : {0, 1, 0}) {
                bench.faults.missed = missed;
                bench.run(1, [&] { bench.send(bench.random.bit(), 100); });
            }
            bench.run(0.1);
            assert_all_arrived(bench);
        }
    }

    void foreign_stations_are_ignored()
    {
        const auto overhear = [](mac_bench& own, mac_bench& other, double seconds) {
            other.on_frame = [&](const mac_bench::on_air& sent) {
                own.sides[0].mac->receive(own.received(sent.frame), own.now);
            };
            own.run(seconds, [&] {
                if (other.sides[1].mac && other.stats(1).state == link_state::connected)
                    other.send(1, 77);
                other.run(mac_bench::step);
            });
        };
        mac_bench own(usual(), {}, 7);
        mac_bench pair(usual(), {}, 8);
        own.run(0.1);
        overhear(own, pair, 0.3);
        pair.stop(0); // its peer now looks for anyone
        overhear(own, pair, 1);
        const mac_stats stats = own.stats(0);
        CPPUNIT_ASSERT(stats.delivered == 0 && stats.connections == 1 &&
                       stats.ignored > 50 && stats.same_station > 50);
        CPPUNIT_ASSERT_EQUAL(std::uint64_t{0},
                             own.stats(1).same_station + own.stats(1).ignored);

        for (const bool duplex_differs : {false, true}) {
            mac_bench odd(usual(), {}, 9);
            odd.options.network = !duplex_differs;
            odd.options.duplex = both[duplex_differs];
            odd.start(0);
            odd.run(1);
            CPPUNIT_ASSERT(odd.stats(0).state == link_state::searching &&
                           odd.stats(1).state == link_state::searching);
            CPPUNIT_ASSERT((duplex_differs ? odd.stats(1).other_duplex
                                           : odd.stats(1).other_network) > 5);
        }
    }

    //! At 100 ppm, the clocks move apart by 15 guard times in a run.
    void tdd_frames_never_overlap_through_clock_drift()
    {
        for (const double ppm : {-100, 100}) {
            mac_bench bench(narrow(), with(duplex_kind::tdd), 20, ppm);
            bench.faults = {0.2, 0.1};
            std::map<double, double> frames;
            std::array<double, 2> airtime{};
            bench.on_frame = [&](const mac_bench::on_air& sent) {
                frames[sent.start] = sent.end;
                airtime[sent.from] += sent.end - sent.start;
            };
            bench.run(30, [&] {
                for (const int station : {0, 1})
                    while (!bench.sides[station].mac->has_a_frame_queued())
                        bench.send(station, 1500);
            });
            double end = 0;
            for (const auto& frame : frames)
                CPPUNIT_ASSERT(frame.first > std::exchange(end, frame.second));
            CPPUNIT_ASSERT(std::min(airtime[0], airtime[1]) > 0.4 * 30);
        }
    }

    //! The link carries 37 Mb/s in FDD. A PDU of 1500 bytes each millisecond is 12.
    void a_flood_does_not_swell_the_delay()
    {
        for (const duplex_kind duplex : both) {
            for (const int pdus : {1, 4, 30}) {
                mac_bench bench(usual(), with(duplex, true), 21);
                const auto flood = [&] {
                    for (int i = 0; i < pdus; ++i)
                        bench.send(0, 1500);
                };
                bench.run(0.1);
                bench.run(0.7, flood);
                std::vector<double>& delays = bench.sides[0].delays;
                delays.clear();
                bench.run(1, flood);
                CPPUNIT_ASSERT(*std::max_element(delays.begin(), delays.end()) <
                               (pdus == 1 ? 0.03 : 0.07));
                CPPUNIT_ASSERT_EQUAL(pdus > 1, bench.stats(0).dropped > 0);
                CPPUNIT_ASSERT(delays.size() > (pdus == 1                    ? 980
                                                : duplex == duplex_kind::fdd ? 2900
                                                                             : 1400));
            }
        }
    }

    //! The link carries 4.4 Mb/s, or 18 such PDUs a second.
    void a_flood_keeps_its_goodput_without_codel()
    {
        mac_options options = with(duplex_kind::fdd);
        options.lifetime = 0.5;
        mac_bench bench(narrow(), options, 23);
        bench.run(4, [&] {
            if (bench.happens(0.1))
                bench.send(0, 30000);
        });
        CPPUNIT_ASSERT(bench.sides[0].arrived > 65 && bench.stats(1).missing == 0);
    }

    void an_overloaded_receiver_asks_for_less()
    {
        mac_bench bench(usual(), {}, 22);
        const auto bits_after = [&](double seconds, bool overloaded) {
            bench.faults.overloaded = overloaded;
            bench.run(seconds, [&] { bench.send(0, 1500); });
            return bits_per_element(bench.stats(0).tx);
        };
        const double most = bits_after(0.2, false);
        CPPUNIT_ASSERT(bits_after(0.2, true) < most / 2);
        CPPUNIT_ASSERT_EQUAL(most, bits_after(8, false));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_mac);

} // namespace gr::ulbc
