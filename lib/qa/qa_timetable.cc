// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/timetable.h"
#include "common/random.h"

#include <cppunit/extensions/HelperMacros.h>

namespace gr::ulbc {

class qa_timetable : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_timetable);
    CPPUNIT_TEST(a_backlog_follows_on_behind_a_fifo_that_blocks);
    CPPUNIT_TEST(the_lead_returns_after_a_pause_or_a_stall);
    CPPUNIT_TEST(a_clock_that_is_set_back_frees_the_timetable);
    CPPUNIT_TEST(bursts_never_touch_or_start_in_the_past);
    CPPUNIT_TEST_SUITE_END();

    static constexpr double rate = 1e6;

    //! The device's clock shows the host's, so sample n plays at n microseconds.
    static timetable in_step(double lead)
    {
        timetable table(rate, lead);
        CPPUNIT_ASSERT(!table.knows_device_time());
        table.set_device_time(0, 0);
        return table;
    }

    void a_backlog_follows_on_behind_a_fifo_that_blocks()
    {
        timetable table = in_step(0.25);
        CPPUNIT_ASSERT_EQUAL(std::int64_t{250'000}, table.book(1000, 0, false));
        for (std::int64_t due = 251'064; due < 2'000'000; due += 1064)
            CPPUNIT_ASSERT_EQUAL(due, table.book(1000, (due - 4000) / rate, true));
    }

    void the_lead_returns_after_a_pause_or_a_stall()
    {
        for (const bool queued : {false, true}) {
            timetable table = in_step(0.25);
            table.book(1000, 0, false);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(0.051064, table.seconds_left(0.2), 1e-9);
            CPPUNIT_ASSERT_EQUAL(0.0, table.seconds_left(0.3));
            CPPUNIT_ASSERT_EQUAL(std::int64_t{500'000}, table.book(1000, 0.25, queued));
            // 10 ms are enough for a backlog alone.
            CPPUNIT_ASSERT_EQUAL(std::int64_t{queued ? 501'064 : 741'000},
                                 table.book(1000, 0.491, queued));
        }
    }

    void a_clock_that_is_set_back_frees_the_timetable()
    {
        timetable table(rate, 0.1);
        table.set_device_time(1.7e9, 5);
        table.book(1000, 5, false);
        table.set_device_time(2, 6);
        CPPUNIT_ASSERT_EQUAL(std::int64_t{2'100'000}, table.book(1000, 6, true));
    }

    void bursts_never_touch_or_start_in_the_past()
    {
        random_source random(1, purpose::payload);
        for (const double lead : {0.0, 0.001, 0.02, 0.25}) {
            timetable table = in_step(lead);
            std::int64_t end = -16;
            for (double now = 0; now < 100; now += 0.04 * random.uniform()) {
                const auto length = static_cast<std::int64_t>(random.word() % 30'000);
                const std::int64_t start = table.book(length, now, random.bit());
                CPPUNIT_ASSERT(start >= end + 16);
                CPPUNIT_ASSERT(start + 1 >= (now + std::min(lead, 0.003)) * rate);
                end = start + length;
            }
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_timetable);

} // namespace gr::ulbc
