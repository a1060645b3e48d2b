// SPDX-License-Identifier: GPL-3.0-or-later
// The burst receiver's threads. `./run sanitize` also runs this under ThreadSanitizer.
#include <gnuradio/ulbc/two_way_simulator.h>

#include "burst/burst_receiver.h"
#include "qa/burst_streams.h"

#include <cppunit/extensions/HelperMacros.h>

namespace gr::ulbc {

class qa_threads : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_threads);
    CPPUNIT_TEST(any_number_of_threads_delivers_the_same);
    CPPUNIT_TEST(keep_up_sheds_and_accounts_for_every_packet);
    CPPUNIT_TEST(an_exception_in_a_worker_is_reported_once);
    CPPUNIT_TEST(finishing_does_not_wait_for_ever_for_a_blocked_detector);
    CPPUNIT_TEST(a_frame_outlasts_a_finish_that_gave_up_waiting);
    CPPUNIT_TEST(a_two_way_link_combines);
    CPPUNIT_TEST_SUITE_END();

    //! Slow, and never right.
    struct clueless : abstract_detector {
        explicit clueless(const detector_shape&) {}
        void detect(const detector_batch&, detector_results& results) override
        {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            std::fill(results.llr.begin(), results.llr.end(), 0);
        }
    };

    struct throwing : clueless {
        using clueless::clueless;
        void detect(const detector_batch&, detector_results&) override { throw 7; }
    };

    //! Needs a lock, as a detector in Python does.
    struct locking : clueless {
        using clueless::clueless;
        void detect(const detector_batch& batch, detector_results& results) override
        {
            const std::lock_guard lock(interpreter);
            clueless::detect(batch, results);
        }
        inline static std::mutex interpreter;
    };

    static link_config small_link()
    {
        link_parameters parameters{2, 2, 1.4};
        parameters.packet_bits = 200;
        return link_config(parameters);
    }

    //! The first pass fails on every packet, so each needs a second.
    template <class First>
    static receiver_options after(int threads)
    {
        receiver_options options;
        options.detectors = cascade();
        options.detectors.front().factory = factory_of<First>("first");
        options.threads = threads;
        return options;
    }

    struct outcome {
        std::vector<int> delivered; //!< sequence numbers
        std::vector<std::string> errors;
        receiver_counts counts;
    };

    //! Another thread reads the counts meanwhile, as a display does.
    static outcome receive(const receiver_options& options, std::size_t bursts = 150)
    {
        const link_config link = small_link();
        outcome result;
        burst_receiver receiver(
            link, options,
            {[&](const burst_state& burst, const received_pdu&) {
                 result.delivered.push_back(burst.header.sequence);
             },
             [](auto&&...) {},
             [&](const std::string& error) { result.errors.push_back(error); }});
        const int history = receiver.history();
        const auto streams =
            transmit(link, {bursts, std::vector<std::uint8_t>(100)}, history);
        const std::array in{&streams[0][history], &streams[1][history]};

        std::atomic<bool> done{false};
        std::thread display([&] {
            while (!done && receiver.counts().packets < UINT64_MAX)
                std::this_thread::sleep_for(std::chrono::milliseconds(1));
        });
        receiver.receive({in.data(), 0, static_cast<int>(streams[0].size()) - history});
        receiver.finish();
        done = true;
        display.join();
        result.counts = receiver.counts();
        CPPUNIT_ASSERT_EQUAL(std::uint64_t{5} * bursts, result.counts.packets);
        CPPUNIT_ASSERT(std::is_sorted(result.delivered.begin(), result.delivered.end()));
        return result;
    }

    void any_number_of_threads_delivers_the_same()
    {
        for (const int threads : {1, 2, 16, 64}) {
            receiver_options options = after<clueless>(threads);
            options.second_pass_share = 0.2;
            const outcome result = receive(options);
            // The bucket's 500 tokens, and one more for each burst of five packets.
            CPPUNIT_ASSERT_EQUAL(std::size_t{125}, result.delivered.size());
            CPPUNIT_ASSERT_EQUAL(124, result.delivered.back());
            CPPUNIT_ASSERT_EQUAL(std::uint64_t{500 + 150}, result.counts.second_passes);
        }
    }

    void keep_up_sheds_and_accounts_for_every_packet()
    {
        for (const int threads : {1, 3}) {
            receiver_options options = after<clueless>(threads);
            options.keep_up = true;
            const receiver_counts counts = receive(options, 500).counts;
            CPPUNIT_ASSERT(counts.over_budget > 0);
            CPPUNIT_ASSERT_EQUAL(counts.over_budget, counts.packet_errors);
            CPPUNIT_ASSERT_EQUAL(std::uint64_t{500},
                                 counts.delivered + counts.crc_failures);
        }
    }

    void an_exception_in_a_worker_is_reported_once()
    {
        receiver_options options = after<throwing>(4);
        options.second_pass_share = 0.5;
        const outcome result = receive(options);
        CPPUNIT_ASSERT(result.delivered.empty() && result.errors.size() == 1);
        CPPUNIT_ASSERT_EQUAL(std::size_t{0}, result.errors[0].find("detector 'first'"));
    }

    void finishing_does_not_wait_for_ever_for_a_blocked_detector()
    {
        const auto ignore = [](auto&&...) {};
        burst_receiver receiver(small_link(), after<locking>(2),
                                {ignore, ignore, ignore});
        const int history = receiver.history();
        const auto streams =
            transmit(small_link(), {1, std::vector<std::uint8_t>(100)}, history);
        const std::array in{&streams[0][history], &streams[1][history]};
        const sample_view burst{in.data(), 0,
                                static_cast<int>(streams[0].size()) - history};
        {
            const std::lock_guard lock(locking::interpreter);
            receiver.receive(burst, true);
            receiver.finish(std::chrono::milliseconds(20));
            CPPUNIT_ASSERT_EQUAL(std::uint64_t{0}, receiver.counts().packets);
        }
        receiver.finish();
        CPPUNIT_ASSERT_EQUAL(std::uint64_t{5}, receiver.counts().packets);
        const std::uint64_t before = receiver.counts().delivered;
        receiver.receive(burst, true);
        receiver.finish();
        CPPUNIT_ASSERT_EQUAL(before + 1, receiver.counts().delivered);
    }

    void a_frame_outlasts_a_finish_that_gave_up_waiting()
    {
        const link_config link({2, 2, 1.4});
        const auto ignore = [](auto&&...) {};
        receiver_options options = after<locking>(1);
        options.station = 1;
        burst_receiver receiver(link, options, {ignore, ignore, ignore, {}, {}, ignore});
        const transmission sent =
            completed(link, {2, qam_order::qpsk, code_rate::one_half, 2});
        burst_transmitter transmitter(link, 14, 0);
        const std::int64_t length =
            transmitter.start({sent, 1, 0, 1, 0, frame_fields{2, 0, 0}},
                              std::vector<std::uint8_t>(2 * sent.payload_bytes(), 7));
        const antenna_buffers streams(2, receiver.history() + length);
        std::uint64_t clipped = 0;
        for (int at = receiver.history(); transmitter.busy();)
            at += transmitter.write_part(streams.from(at).data(), clipped);

        receiver.receive({streams.data(), -receiver.history(), length - 500});
        receiver.drain();
        CPPUNIT_ASSERT_EQUAL(std::uint64_t{1}, receiver.counts().packets);
        {
            const std::lock_guard lock(locking::interpreter);
            receiver.receive({streams.data(), -receiver.history(), length}, true);
            receiver.finish(std::chrono::milliseconds(20));
        }
        receiver.finish();
        CPPUNIT_ASSERT(receiver.counts().packets == 2 &&
                       receiver.counts().truncated == 1);
    }

    //! Workers fill the soft buffers that the caller's thread hands to later ones.
    void a_two_way_link_combines()
    {
        mac_options options;
        options.detectors = {
            cascade().front()}; // ThreadSanitizer makes further passes slow
        two_way_simulator both(link_config({1, 1, 1.4}), channel_of(channel_kind::eva, 1),
                               12, options, 1);
        both.run(0.3);
        const mac_stats stats = both.stats(0);
        CPPUNIT_ASSERT(stats.retransmitted > 10 && stats.acknowledged > 5 &&
                       both.counts().wrong == 0);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_threads);

} // namespace gr::ulbc
