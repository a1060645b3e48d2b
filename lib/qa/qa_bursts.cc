// SPDX-License-Identifier: GPL-3.0-or-later
// Whole chains without GNU Radio, and fuzzing of what a receiver reads off the air.
// ULBC_FUZZ_SECONDS makes each fuzz test go on for that long after its fixed rounds.
#include <gnuradio/ulbc/link_simulator.h>

#include "burst/burst_receiver.h"
#include "channel/radio_faults.h"
#include "qa/burst_streams.h"
#include "qa/fixture.h"

#include <chrono>

namespace gr::ulbc {

class qa_bursts : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_bursts);
    CPPUNIT_TEST(simulator_works_at_every_kind_of_size);
    CPPUNIT_TEST(bursts_are_found_beside_an_interferer);
    CPPUNIT_TEST(fuzz_headers);
    CPPUNIT_TEST(fuzz_reassembly);
    CPPUNIT_TEST(fuzz_samples);
    CPPUNIT_TEST_SUITE_END();

    using bytes = std::vector<std::uint8_t>;

    template <class Round>
    static void fuzz(int rounds, Round round)
    {
        using clock = std::chrono::steady_clock;
        const char* seconds = std::getenv("ULBC_FUZZ_SECONDS");
        const auto end =
            clock::now() + std::chrono::seconds(seconds ? std::stoi(seconds) : 0);
        for (int seed = 0; seed < rounds || clock::now() < end; ++seed) {
            random_source random(seed, purpose::payload);
            round(random);
        }
    }

    static int below(int end, random_source& random)
    {
        return static_cast<int>(random.word() % end);
    }

    static bytes draw(int size, random_source& random)
    {
        bytes values(size);
        std::generate(values.begin(), values.end(), [&] { return random.word(); });
        return values;
    }

    static link_config draw_link(random_source& random)
    {
        link_parameters p;
        p.tx = 1 + below(max_tx, random);
        p.rx = p.tx + below(3, random);
        p.bandwidth = numerology::bandwidths_mhz.at(below(3, random));
        p.modulation = static_cast<qam_order>(below(2, random));
        p.rate = static_cast<code_rate>(below(4, random));
        p.interleaver = static_cast<interleaver_kind>(below(3, random));
        p.pilot_spacing = p.tx + below(frame::max_pilot_spacing + 1 - p.tx, random);
        return link_config(p);
    }

    void simulator_works_at_every_kind_of_size()
    {
        fuzz(12, [](random_source& random) {
            const link_config link = draw_link(random);
            channel_parameters channel;
            channel.model = channel_kind::epa;
            channel.tx = link.tx();
            channel.rx = link.rx();
            channel.speed = 3;
            link_simulator simulator(
                link, channel_model(channel), static_cast<estimator_kind>(random.bit()),
                static_cast<simulation_domain>(random.bit()), {cascade()}, random.word());
            CPPUNIT_ASSERT_EQUAL(std::uint64_t{0},
                                 simulator.run(50, 0, 2, {0})[0].packet_errors);
            const simulation_counts noise_alone = simulator.run(-60, 0, 1, {0})[0];
            CPPUNIT_ASSERT_EQUAL(noise_alone.packets, noise_alone.packet_errors);
        });
    }

    void bursts_are_found_beside_an_interferer()
    {
        fuzz(6, [](random_source& random) {
            const link_config link = draw_link(random);
            channel_parameters channel;
            channel.model = channel_kind::epa;
            channel.tx = link.tx();
            channel.rx = link.rx();
            impairment_parameters radios;
            radios.carrier_offset = 2e5 * (random.uniform() - 0.5);
            radios.clock_offset = 50;
            radios.saturation = 12;
            const interferer_parameters other{link.rx() > 1 ? 20.0 : -20.0, 0,
                                              link.sizes().sample_rate()};
            link_simulator simulator(link, channel_model(channel), estimator_kind::wiener,
                                     simulation_domain::burst, {cascade()}, random.word(),
                                     other, radios);
            CPPUNIT_ASSERT_EQUAL(std::uint64_t{0},
                                 simulator.run(40, 0, 2, {0})[0].missed);
        });
    }

    //! A header is refused, or else is exactly what this link would have written.
    void fuzz_headers()
    {
        link_parameters p{1, 1, 1.4};
        p.packet_bits = 400; // too long for some transmissions
        const link_config link(p);
        std::array outcomes{0, 0};
        fuzz(5000, [&](random_source& random) {
            const burst_header sent{default_transmission(link),
                                    1 + below(max_pdu_bytes, random),
                                    static_cast<std::uint16_t>(random.word())};
            burst_header::bytes raw = write_header(sent, link);
            for (int flips = below(4, random); flips > 0; --flips)
                raw.at(below(7, random)) ^= 1 << below(8, random);
            try {
                const burst_header read = read_header(raw, link);
                CPPUNIT_ASSERT(read.length >= 1 && read.length <= max_pdu_bytes);
                CPPUNIT_ASSERT(raw == write_header(read, link));
                ++outcomes[0];
            } catch (const std::invalid_argument&) {
                ++outcomes[1];
            }
        });
        CPPUNIT_ASSERT(outcomes[0] > 0 && outcomes[1] > 0);
    }

    //! Subframes are lost, repeated and corrupted behind a good packet CRC.
    void fuzz_reassembly()
    {
        const auto format = subframe_format::make(link_config({1, 1, 1.4}));
        bytes sent;
        int delivered = 0;
        burst_collector collector({[&](const burst_state& pdu) {
                                       CPPUNIT_ASSERT(pdu.bytes == sent);
                                       ++delivered;
                                   },
                                   [](auto&&...) {}});
        fuzz(3000, [&](random_source& random) {
            sent = draw(1 + below(400, random), random);
            const burst_header header{{1, qam_order::qam16, code_rate::one_half},
                                      static_cast<int>(sent.size()),
                                      static_cast<std::uint16_t>(random.word())};
            bytes payloads = sent;
            wrap_pdu(payloads, header.sequence, *format);
            const auto burst = std::make_shared<burst_state>(header, format, 0);
            const int before = delivered;
            bool intact = true;
            for (int i = 0; i < burst->packets; ++i) {
                const int size = format->payload_bytes();
                if (burst->complete()) // a repeat has closed it early
                    break;
                std::copy_n(&payloads[i * size], size, burst->payload(i));
                const int fault = below(12, random);
                if (fault == 0)
                    burst->payload(i)[below(size, random)] ^= 1;
                for (int copies = fault == 1   ? 0
                                  : fault == 2 ? 2
                                               : 1;
                     copies > 0; --copies)
                    collector.add({burst, i}, {1, 0, 0, 0, {}, 1, 1});
                intact &= fault > 2;
            }
            CPPUNIT_ASSERT(!intact || delivered == before + 1);
        });
    }

    //! Whatever happens to the first two bursts, no wrong PDU comes
    //! out and the third does.
    void fuzz_samples()
    {
        fuzz(40, [](random_source& random) {
            const link_config link = draw_link(random);
            const std::vector<bytes> sent{draw(1 + below(2000, random), random),
                                          draw(9, random), draw(300, random)};
            std::vector<bytes> received;
            burst_receiver receiver(
                link, {},
                {[&](const burst_state& pdu) { received.push_back(pdu.bytes); },
                 [](auto&&...) {}});
            const int history = receiver.history();
            auto streams = transmit(link, sent, history);
            const auto exposed =
                static_cast<int>(transmit(link, {sent[0], sent[1]}, 0)[0].size());
            const int first = history + below(exposed, random);
            const int size = below(history + exposed - first, random);
            const std::array<float, 6> values{NAN, INFINITY, 0, 3e38F, 1e-40F, 5};
            const int fault = below(7, random);

            impairment_parameters offsets;
            offsets.antennas = link.rx();
            offsets.sample_rate = link.sizes().sample_rate();
            offsets.carrier_offset = 80e3 * (random.uniform() - 0.5);
            offsets.clock_offset = 40 * (random.uniform() - 0.5);
            std::vector<const cfloat*> in;
            for (auto& stream : streams) {
                if (fault < 6)
                    std::fill_n(&stream[first], size, values.at(fault));
                else
                    stream.erase(stream.begin() + first, stream.begin() + first + size);
                in.push_back(&stream[radio_faults::look_back]);
            }
            const auto length = static_cast<int>(streams[0].size());
            const antenna_buffers impaired(link.rx(), length);
            const int count = radio_faults(offsets)
                                  .process(in.data(), length - delay_filter_length,
                                           impaired.data(), length)
                                  .produced;

            for (int u = 0; u < link.rx(); ++u)
                in[u] = impaired[u] + history;
            for (int end = 0; end < count - history;) {
                end = std::min(end + 1 + below(5000, random), count - history);
                receiver.receive({in.data(), 0, end}, end == count - history);
            }
            receiver.finish();
            CPPUNIT_ASSERT(!received.empty() && received.back() == sent.back());
            for (const bytes& pdu : received)
                CPPUNIT_ASSERT(std::find(sent.begin(), sent.end(), pdu) != sent.end());
        });
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_bursts);

} // namespace gr::ulbc
