// SPDX-License-Identifier: GPL-3.0-or-later
// The MAC's long property test. `./run sanitize` leaves it out for its time: qa_mac has
// the same faults.
#include "qa/mac_bench.h"

namespace gr::ulbc {

class qa_mac_soak : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_mac_soak);
    CPPUNIT_TEST(a_million_pdus_come_once_whole_and_in_order);
    CPPUNIT_TEST_SUITE_END();

    //! A restart or an outage leaves the PDUs on their way in doubt, about 50 each way.
    //! Those are counted even if they have arrived.
    void a_million_pdus_come_once_whole_and_in_order()
    {
        std::uint64_t arrived = 0, missing = 0, counted = 0, upsets = 0, restarts = 0,
                      wraps = 0;
        for (const duplex_kind duplex : {duplex_kind::fdd, duplex_kind::tdd}) {
            mac_options options{0, duplex};
            options.lifetime = 0.7;
            mac_bench bench(link_config({1, 1, 1.4}), options,
                            1 + static_cast<int>(duplex), 40);
            std::array<std::uint16_t, 2> last{};
            bench.on_frame = [&](const mac_bench::on_air& sent) {
                wraps +=
                    std::exchange(last[sent.from], sent.frame.header.sequence) == 0xffff;
            };
            const auto traffic = [&] {
                for (const int station : {0, 1})
                    if (bench.sides[station].mac &&
                        bench.happens(duplex == duplex_kind::fdd ? 0.9 : 0.4))
                        bench.send(station, 8 + bench.random.word() %
                                                    (bench.happens(0.001) ? 9000 : 100));
            };
            while (bench.sides[0].arrived + bench.sides[1].arrived <= 500000) {
                bench.faults = harsh;
                bench.run(bench.happens(0.1) ? 100 : 10 * bench.random.uniform(),
                          traffic);
                const int station = bench.random.bit();
                const bool restart = bench.random.bit();
                if (restart)
                    bench.stop(station);
                bench.faults.missed = restart ? harsh.missed : 1;
                bench.run(bench.random.bit() ? 1.5 * bench.random.uniform() : 0, traffic);
                if (restart)
                    bench.start(station);
                restarts += restart;
                ++upsets;
            }
            bench.faults = {};
            bench.run(3);
            for (const int station : {0, 1}) {
                const mac_bench::side& own = bench.sides[station];
                const mac_stats stats = bench.stats(station);
                CPPUNIT_ASSERT_EQUAL(std::uint64_t{0}, stats.held());
                CPPUNIT_ASSERT(own.sent - own.arrived <=
                               own.given_up + stats.dropped + stats.expired);
                arrived += own.arrived;
                missing += own.sent - own.arrived;
                counted += own.given_up + stats.dropped + stats.expired;
            }
        }
        CPPUNIT_ASSERT(arrived > 1000000 && missing > 1000 &&
                       counted < missing + 100 * upsets);
        CPPUNIT_ASSERT(restarts >= 10 && wraps >= 1);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_mac_soak);

} // namespace gr::ulbc
