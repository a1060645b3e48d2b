// SPDX-License-Identifier: GPL-3.0-or-later
// Whole chains without GNU Radio, and fuzzing of what a receiver reads off the air.
#include <gnuradio/ulbc/link_simulator.h>

#include "burst/burst_receiver.h"
#include "channel/radio_faults.h"
#include "qa/burst_streams.h"
#include "qa/fixture.h"
#include "qa/fuzz.h"

namespace gr::ulbc {

class qa_bursts : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_bursts);
    CPPUNIT_TEST(simulator_works_at_every_kind_of_size);
    CPPUNIT_TEST(bursts_are_found_beside_an_interferer);
    CPPUNIT_TEST(fuzz_headers);
    CPPUNIT_TEST(fuzz_reassembly);
    CPPUNIT_TEST(a_lost_packet_costs_only_the_pdus_that_it_touches);
    CPPUNIT_TEST(fuzz_framing);
    CPPUNIT_TEST(another_redundancy_version_is_read_with_its_fields);
    CPPUNIT_TEST(fuzz_samples);
    CPPUNIT_TEST_SUITE_END();

    using bytes = std::vector<std::uint8_t>;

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
        if (random.bit()) {
            p.burst_format = 2;
            p.rx = 1 + below(p.rx, random);
            p.streams = 1 + below(std::min(p.tx, p.rx), random);
            p.rate = static_cast<code_rate>(below(8, random));
        }
        return link_config(p);
    }

    //! Of short and long PDUs, in packets of any size.
    struct framed_burst {
        framed_burst(const link_config& link, random_source& random)
        {
            const int longest = 1 << below(12, random);
            int size = 0;
            for (int count = 1 + (random.bit() ? 0 : below(30, random)); count > 0;
                 --count)
                size += static_cast<int>(
                    pdus.emplace_back(draw(1 + below(longest, random), random)).size());
            const int count = static_cast<int>(pdus.size());
            header = {default_transmission(link), framed_length(count, size),
                      static_cast<std::uint16_t>(random.word()), count};
            header.sent.packet_bits = 40 + 8 * below(random.bit() ? 8 : 400, random);
            payloads = frame_pdus(header, pdus);
            passed.assign(packets_for(header), 1);
        }

        //! The indices of the PDUs that come out, with the packets in random portions.
        std::vector<int> read(random_source& random)
        {
            std::vector<int> found;
            pdu_reader reader(header);
            for (int end = 0; end < packets_for(header);)
                reader.advance(
                    payloads.data(), passed.data(), end += below(9, random),
                    [&](const received_pdu& pdu) {
                        CPPUNIT_ASSERT(bytes(pdu.bytes.begin(), pdu.bytes.end()) ==
                                       pdus.at(pdu.index));
                        CPPUNIT_ASSERT(found.empty() || pdu.index > found.back());
                        found.push_back(pdu.index);
                    });
            return found;
        }

        pdu_list pdus;
        burst_header header{};
        bytes payloads, passed;
    };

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
        std::array outcomes{0, 0};
        fuzz(60, [&](random_source& random) {
            link_parameters p = draw_link(random).parameters();
            if (p.burst_format && random.bit())
                p.packet_bits = 120;
            const link_config link(p);
            for (int trial = 0; trial < 300; ++trial) {
                const burst_header sent{default_transmission(link),
                                        1 + below(max_pdu_bytes, random),
                                        static_cast<std::uint16_t>(random.word())};
                burst_header::bytes raw = write_header(sent, link);
                for (int flips = below(6, random); flips > 0; --flips)
                    raw.at(below(static_cast<int>(raw.size()), random)) ^=
                        1 << below(8, random);
                burst_header read{};
                try {
                    read = read_header(raw, link);
                } catch (const std::invalid_argument&) {
                    CPPUNIT_ASSERT(raw != write_header(sent, link));
                    ++outcomes[1];
                    continue;
                }
                CPPUNIT_ASSERT(raw == write_header(read, link));
                const burst_state burst(link, read, 0);
                CPPUNIT_ASSERT(burst.extent.subframes >= 1 &&
                               burst.bytes.size() <= 2 * max_burst_bytes + 8192);
                CPPUNIT_ASSERT(
                    packets_per_subframe(
                        link, read.sent.with_symbols(burst.extent.last.symbols)) >=
                    burst.extent.packets_in(burst.extent.subframes - 1));
                ++outcomes[0];
            }
        });
        CPPUNIT_ASSERT(outcomes[0] > 3000 && outcomes[1] > 3000);
    }

    //! Subframes are lost, repeated and corrupted behind a good packet CRC.
    void fuzz_reassembly()
    {
        const link_config link({1, 1, 1.4});
        pdu_list sent;
        int delivered = 0;
        burst_collector collector({[&](const burst_state&, const received_pdu& pdu) {
                                       CPPUNIT_ASSERT(
                                           bytes(pdu.bytes.begin(), pdu.bytes.end()) ==
                                           sent.at(pdu.index));
                                       ++delivered;
                                   },
                                   [](auto&&...) {}});
        fuzz(3000, [&](random_source& random) {
            sent.resize(1 + below(3, random));
            int size = 0;
            for (bytes& pdu : sent)
                size +=
                    static_cast<int>((pdu = draw(1 + below(400, random), random)).size());
            burst_header header = plan_burst(link, default_transmission(link),
                                             static_cast<int>(sent.size()), size);
            header.sequence = random.word();
            const bytes payloads = frame_pdus(header, sent);
            const auto burst = std::make_shared<burst_state>(link, header, 0);
            const int before = delivered;
            bool intact = true;
            // A repeat can close the burst early.
            for (int i = 0; i < burst->extent.packets && !burst->complete(); ++i) {
                const int each = burst->payload_bytes();
                std::copy_n(&payloads[i * each], each, burst->payload(i));
                burst->passed[i] = true;
                const int fault = below(24, random);
                if (fault == 0)
                    burst->payload(i)[below(each, random)] ^= 1;
                for (int copies = fault == 1   ? 0
                                  : fault == 2 ? 2
                                               : 1;
                     copies > 0; --copies)
                    collector.add({burst, i}, {1, 0, 0, 0, {}, 1, 1});
                intact &= fault > 2;
            }
            CPPUNIT_ASSERT(!intact || delivered == before + header.pdus);
        });
    }

    void a_lost_packet_costs_only_the_pdus_that_it_touches()
    {
        const link_config link({1, 1, 1.4});
        fuzz(1500, [&](random_source& random) {
            framed_burst burst(link, random);
            const int size = burst.header.sent.packet_bits / 8 - 3;
            for (int losses = below(4, random); losses > 0; --losses) {
                const int packet = below(packets_for(burst.header), random);
                burst.passed[packet] = 0;
                std::copy_n(draw(size, random).begin(), size,
                            &burst.payloads[packet * size]);
            }
            const bool shared = burst.pdus.size() > 1;
            const int body = size - (!shared ? 0 : size < 256 ? 1 : 2);
            std::vector<int> untouched;
            for (int index = 0, at = 0; index < burst.header.pdus; ++index) {
                const int first = at / body;
                at += static_cast<int>(burst.pdus[index].size()) + (shared ? 8 : 4);
                if (std::count(&burst.passed[first], &burst.passed[(at - 1) / body] + 1,
                               0) == 0)
                    untouched.push_back(index);
            }
            CPPUNIT_ASSERT(burst.read(random) == untouched);
        });
    }

    //! Bytes are wrong behind good packet CRCs, and the header may lie.
    void fuzz_framing()
    {
        const link_config link({1, 1, 1.4});
        std::array outcomes{0, 0};
        fuzz(3000, [&](random_source& random) {
            framed_burst burst(link, random);
            for (int faults = 1 + below(random.bit() ? 3 : 200, random); faults > 0;
                 --faults)
                burst.payloads[below(static_cast<int>(burst.payloads.size()), random)] =
                    random.word();
            if (random.bit()) {
                burst.header.pdus = 1 + below(random.bit() ? 3 : max_burst_pdus, random);
                burst.header.length = 1 + below(2 * burst.header.length, random);
                burst.passed.assign(packets_for(burst.header), 1);
                burst.payloads.resize(burst.passed.size() *
                                      (burst.header.sent.packet_bits / 8 - 3));
                burst.payloads.shrink_to_fit();
            }
            ++outcomes.at(burst.read(random).empty());
        });
        CPPUNIT_ASSERT(outcomes[0] > 300 && outcomes[1] > 300);
    }

    //! At rate 1/3 each redundancy version has the whole word, and so decodes alone.
    void another_redundancy_version_is_read_with_its_fields()
    {
        link_parameters p{2, 2, 1.4, qam_order::qpsk, code_rate::one_third};
        p.burst_format = 2;
        const link_config link(p);
        const bytes sent(100, 7);
        burst_header header{default_transmission(link), 100, 513, 1, 40000};
        header.sent.redundancy_version = 2;

        std::vector<burst_header> heard;
        burst_receiver receiver(link, {},
                                {[&](const burst_state& burst, const received_pdu&) {
                                     heard.push_back(burst.header);
                                 },
                                 [](auto&&...) {}});
        burst_transmitter transmitter(link, 14, 1000);
        const std::int64_t length = transmitter.start(header, frame_pdus(header, {sent}));
        const antenna_buffers streams(2, receiver.history() + length);
        std::uint64_t clipped = 0;
        for (int at = receiver.history(); transmitter.busy();)
            at += transmitter.write_part(streams.from(at).data(), clipped);
        receiver.receive({streams.data(), -receiver.history(), length}, true);
        receiver.finish();
        CPPUNIT_ASSERT(heard.size() == 1 && heard[0].sent == header.sent);
        CPPUNIT_ASSERT(std::tie(heard[0].sequence, heard[0].sender) ==
                       std::tie(header.sequence, header.sender));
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
            burst_receiver receiver(link, {},
                                    {[&](const burst_state&, const received_pdu& pdu) {
                                         received.emplace_back(pdu.bytes.begin(),
                                                               pdu.bytes.end());
                                     },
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
