// SPDX-License-Identifier: GPL-3.0-or-later
// A MAC's frames: their bits, what a station makes of hostile ones, and soft combining.
#include "burst/soft_buffers.h"
#include "mac/frame_sizes.h"
#include "qa/burst_streams.h"
#include "qa/fuzz.h"
#include "qa/mac_bench.h"
#include "simulation/frame_path.h"

#include <malloc.h>

namespace gr::ulbc {

class qa_frames : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(qa_frames);
    CPPUNIT_TEST(a_header_has_the_specified_bytes);
    CPPUNIT_TEST(a_control_message_has_the_specified_bytes);
    CPPUNIT_TEST(chunks_fit_as_promised_and_come_back);
    CPPUNIT_TEST(fuzz_parsers);
    CPPUNIT_TEST(fuzz_a_connected_station);
    CPPUNIT_TEST(scattered_bytes_take_bounded_memory);
    CPPUNIT_TEST(soft_buffers_are_bounded_and_never_mixed_up);
    CPPUNIT_TEST(combining_gains_what_the_redundancy_promises);
    CPPUNIT_TEST_SUITE_END();

    static burst_header header_of(
        int packet_bits, int packets, int sequence = 0, int parent = 0, int sender = 0)
    {
        transmission sent{1, qam_order::qpsk, code_rate::one_half, 2};
        sent.packet_bits = packet_bits;
        return {sent,
                1,
                static_cast<std::uint16_t>(sequence),
                1,
                static_cast<std::uint16_t>(sender),
                frame_fields{packets, parent, 0}};
    }

    //! Here and below, the bytes were worked out from docs/frames.md, apart from this
    //! code.
    void a_header_has_the_specified_bytes()
    {
        const link_config link({2, 2, 1.4});
        burst_header header = header_of(176, 5, 0x1234, 9, 0xbeef);
        header.frame->signal = 0xa5c2;
        byte_string expected{0x61, 0x22, 0x2f, 0x00, 0x10, 0x91, 0x12,
                             0x97, 0x08, 0x12, 0x34, 0xbe, 0xef};
        CPPUNIT_ASSERT(write_header(header, link) == expected);
        CPPUNIT_ASSERT(write_header(read_header(expected, link), link) == expected);
        expected[8] |= 1; // one of the zeros
        CPPUNIT_ASSERT_THROW(read_header(expected, link), std::invalid_argument);
    }

    void a_control_message_has_the_specified_bytes()
    {
        control_message message{
            {0x01020304, 0x05060708}, {}, 0x0a0b0c0d, 5, 0x1234, {0x5678}};
        message.report.statuses = {
            {frame_status::passed}, {frame_status::mixed, {1, 0, 1}}, {}};
        message.first_pdu = {0x9abc, 0x7fffff};
        message.precoder = {3, 1, {127, -1}};
        message.phase = 1000;
        const byte_string expected{0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x0a,
                                   0x0b, 0x14, 0x48, 0xd1, 0x59, 0xe0, 0x1b, 0x80, 0x54,
                                   0x66, 0xaf, 0x3f, 0xff, 0xff, 0xd8, 0x7f, 0xff, 0x81,
                                   0xf4, 0x00, 0xd0, 0x93, 0xb1, 0x53};
        CPPUNIT_ASSERT(write_control(message, 7, 0xbeef, 1) == expected);

        const auto read = [&](int network, int sequence, int sender) {
            return read_control(expected, network, header_of(176, 1, sequence, 0, sender),
                                1);
        };
        CPPUNIT_ASSERT(write_control(read(7, 0x0c0d, 0xbeef).value(), 7, 0xbeef, 1) ==
                       expected);
        CPPUNIT_ASSERT(!read(8, 0x0c0d, 0xbeef) && !read(7, 0x0c0e, 0xbeef) &&
                       !read(7, 0x0c0d, 0xbeed));
        const frame_signal signal{
            true, false, 5,
            mode_request{{2, qam_order::qam64, code_rate::five_sixths}, true}};
        CPPUNIT_ASSERT_EQUAL(0b1'0'101'1'001'10'101'1'0, signal.packed());
    }

    void chunks_fit_as_promised_and_come_back()
    {
        fuzz(3000, [](random_source& random) {
            const int size = 7 + below(random.bit() ? 20 : 760, random);
            const byte_string control = draw(1 + below(200, random), random);
            std::vector<byte_string> pieces(below(6, random));
            int bytes = 0;
            for (byte_string& piece : pieces)
                bytes += static_cast<int>(
                    (piece = draw(1 + below(random.bit() ? 12 : 900, random), random))
                        .size());
            chunk_writer writer(
                size, chunk_writer::packets_for(size, static_cast<int>(control.size()),
                                                bytes, static_cast<int>(pieces.size())));
            writer.put_control(control);
            std::map<std::uint32_t, std::uint8_t> sent, found;
            std::uint64_t offset = (1 << stream_mark::offset_bits) - 1500;
            for (const byte_string& piece : pieces) {
                for (std::size_t done = 0; done < piece.size();) {
                    const span<std::uint8_t> place =
                        writer.put_data(offset, piece.size() - done);
                    CPPUNIT_ASSERT(!place.empty());
                    for (std::uint8_t& byte : place)
                        sent[offset++ % (1 << stream_mark::offset_bits)] = byte =
                            piece[done++];
                }
                offset += 100;
            }
            const int packets = writer.packets();
            const received_frame frame{header_of(8 * size + crc_bits, packets),
                                       writer.take_payloads(), byte_string(packets, 1)};
            const frame_contents contents = read_chunks(frame);
            for (const data_chunk& chunk : contents.data)
                for (std::size_t i = 0; i < chunk.bytes.size(); ++i)
                    found[(chunk.offset + i) % (1 << stream_mark::offset_bits)] =
                        chunk.bytes[i];
            CPPUNIT_ASSERT(contents.control == control && found == sent);
        });
    }

    //! Random bytes behind a good CRC, as a sender that means harm could make them.
    static byte_string sealed(byte_string body, const burst_header& header)
    {
        byte_string covered{0, 1, 0, 0, 0, 0, 0, 0};
        boost::endian::store_big_u16(&covered[4], header.sender);
        boost::endian::store_big_u16(&covered[6], header.sequence);
        const std::uint32_t crc =
            crc32_of(body.data(), body.size(), crc32_of(covered.data(), 8));
        body.resize(body.size() + 4);
        boost::endian::store_big_u32(&body[body.size() - 4], crc);
        return body;
    }

    void fuzz_parsers()
    {
        std::array outcomes{0, 0};
        fuzz(20000, [&](random_source& random) {
            const int size = 2 + below(random.bit() ? 10 : 300, random);
            const int packets = 1 + below(4, random);
            received_frame frame{header_of(8 * size + crc_bits, packets),
                                 draw(size * packets, random), byte_string(packets, 1)};
            for (std::uint8_t& byte :
                 frame.payloads) // small values make heads and lengths that hold
                byte = random.bit() ? byte : byte % 4;
            for (const data_chunk& chunk : read_chunks(frame).data)
                CPPUNIT_ASSERT(chunk.bytes.begin() > frame.payloads.data() &&
                               chunk.bytes.end() <=
                                   frame.payloads.data() + frame.payloads.size());
            const byte_string message = sealed(frame.payloads, frame.header);
            ++outcomes.at(
                read_control(message, 0, frame.header, 1 + below(max_tx, random))
                    .has_value());
        });
        CPPUNIT_ASSERT(outcomes[0] > 1000 && outcomes[1] > 1000);
    }

    //! A copy of a frame with some of its bits changed, and its control message sealed
    //! again.
    static std::optional<received_frame>
    forged(mac_bench& bench, const outgoing_frame& sent, random_source& random)
    {
        received_frame frame = bench.received(sent);
        byte_string control = read_chunks(frame).control;
        burst_header::bytes header = write_header(sent.header, bench.link);
        for (int flips = below(3, random); flips > 0; --flips)
            header[below(11, random)] ^= 1 << below(8, random);
        try {
            frame.header = read_header(header, bench.link);
        } catch (const std::invalid_argument&) {
            return {};
        }
        if (!frame.header.frame)
            return {};
        const int size = frame.header.sent.payload_bytes();
        const int packets = frame.header.frame->packets;
        frame.passed.resize(packets, 1);
        frame.payloads.resize(packets * size, 0x80);
        for (int faults = below(8, random); faults > 0; --faults)
            frame.payloads[below(packets, random) * size +
                           below(std::min(size, 8), random)] = random.word();
        if (!control.empty() &&
            chunk_writer::packets_for(size, static_cast<int>(control.size()), 0, 0) <=
                packets &&
            size > 3) {
            control.resize(control.size() - 4);
            for (int faults = 1 + below(3, random); faults > 0; --faults)
                control[below(static_cast<int>(control.size()), random)] ^=
                    1 << below(8, random);
            chunk_writer writer(size, packets);
            writer.put_control(sealed(control, frame.header));
            const byte_string first = writer.take_payloads();
            std::copy(first.begin(), first.end(), frame.payloads.begin());
        }
        const std::array odd{0.0F, NAN, INFINITY, 1e30F, 1e-30F, -1.0F};
        if (random.bit())
            frame.h[below(static_cast<int>(frame.h.size()), random)] =
                odd.at(below(odd.size(), random));
        if (random.bit())
            frame.noise_variance = odd.at(below(odd.size(), random));
        frame.time = bench.clock(1 - station_of(sent.header), bench.now);
        return frame;
    }

    //! The link is not authenticated, so a forger can stop it. But no PDU comes out
    //! wrong, twice or out of order, and the link works again once the forger has gone.
    void fuzz_a_connected_station()
    {
        int forgeries = 0;
        fuzz(24, [&](random_source& random) {
            mac_options options{0, static_cast<duplex_kind>(random.bit())};
            options.lifetime = 0.3;
            const int tx = 1 + below(2, random);
            mac_bench bench(link_config({tx, tx, 1.4}), options, random.word());
            bench.faults.snr_db = below(30, random);
            bench.faults.packet_error = 0.05;
            std::vector<outgoing_frame> heard;
            bench.on_frame = [&](const mac_bench::on_air& sent) {
                heard.push_back(sent.frame);
            };
            bench.run(1, [&] {
                bench.send(random.bit(), 8 + below(100, random));
                if (heard.empty() || below(4, random) > 0)
                    return;
                const outgoing_frame& sent =
                    heard[heard.size() - 1 -
                          below(std::min<int>(heard.size(), 3), random)];
                const int to = 1 - station_of(sent.header);
                if (const auto frame = forged(bench, sent, random); frame && ++forgeries)
                    bench.sides[to].mac->receive(*frame, bench.clock(to, bench.now));
            });
            bench.faults = {};
            bench.run(4, [&] {
                if (below(50, random) == 0)
                    bench.send(random.bit(), 20);
            });
            for (const int station : {0, 1})
                bench.send(station, 20);
            bench.run(0.29);
            for (const mac_bench::side& own : bench.sides)
                CPPUNIT_ASSERT_EQUAL(own.sent, own.next);
        });
        CPPUNIT_ASSERT(forgeries > 2000);
    }

    void scattered_bytes_take_bounded_memory()
    {
        mac_stats counts;
        receive_stream stream(1, counts);
        const std::size_t before = mallinfo2().uordblks;
        const std::uint8_t byte = 0xff;
        for (std::uint32_t offset = 2 * record::window_bytes; offset > 0; offset -= 8)
            stream.add({offset - 1, {&byte, 1}});
        CPPUNIT_ASSERT(mallinfo2().uordblks <
                       before + (4 << 20)); // unbounded, it would be 25 MB
    }

    void soft_buffers_are_bounded_and_never_mixed_up()
    {
        const link_config link({4, 4, 20});
        soft_buffers buffers;
        const auto keep = [&](int sequence, int packets) {
            burst_state burst(link, header_of(2048, packets, sequence), 0);
            for (int packet = 0; packet < packets; ++packet)
                burst.soft.push_back(
                    std::make_shared<std::vector<std::int8_t>>(3 * 2048 + 12, packet));
            burst.passed[1] = 1;
            buffers.keep(burst);
        };
        keep(65535, 3);
        const std::vector<soft_word> words = buffers.before(header_of(2048, 2, 3, 4));
        CPPUNIT_ASSERT(words.size() == 2 && words[0]->at(0) == 0 && words[1]->at(0) == 2);
        for (const burst_header& other :
             {header_of(2048, 2, 3, 5), header_of(2048, 3, 3, 4),
              header_of(1024, 2, 3, 4), header_of(2048, 2, 3, 4, 2),
              header_of(2048, 2, 65535, 0)})
            CPPUNIT_ASSERT(!buffers.before(other).at(0));
        for (int sequence = 0; sequence < 128; ++sequence)
            keep(sequence, 2);
        CPPUNIT_ASSERT(!buffers.before(header_of(2048, 2, 3, 4)).at(0));
        for (int sequence = 0; sequence < 20; ++sequence)
            keep(sequence, 1000);
        CPPUNIT_ASSERT(buffers.bytes() <= soft_buffers::most_bytes);
    }

    //! How many of 20 packets pass in a frame, and then in its retransmission.
    static std::array<int, 2>
    passed_at(double snr_db, qam_order modulation, int version, bool names_parent)
    {
        const link_config link({1, 1, 5});
        const channel_model model = channel_of(channel_kind::awgn, 1);
        frame_path path(link, model, iterative(), 0, 1);
        path.set_snr(snr_db);
        random_source random(1, purpose::payload);
        outgoing_frame frame{header_of(2240, 20), draw(20 * 277, random), {}, 2e-3};
        frame.header.sent.modulation = qam_order::qam16;
        frame.header.sent.rate = code_rate::three_quarters;
        path.send(frame);
        frame.header.sequence = 1;
        frame.header.frame->parent = names_parent;
        frame.header.sent.redundancy_version = version;
        frame.header.sent.modulation = modulation;
        frame.time = 20e-3;
        path.send(frame);
        std::array passed{-1, -1};
        for (int step = 0; step < 80; ++step) {
            path.transmit();
            path.receive(nullptr);
            for (const received_frame& heard : path.take_frames()) {
                const auto count = passed.at(heard.header.sequence) =
                    std::count(heard.passed.begin(), heard.passed.end(), 1);
                CPPUNIT_ASSERT(count < 20 || heard.payloads == frame.payloads);
            }
        }
        return passed;
    }

    //! On AWGN, 16-QAM needs 10.1 dB at rate 3/4 and about 3.8 dB at 3/8, which two
    //! versions make together. The same version twice gains 3 dB. The estimator costs up
    //! to 0.7 dB.
    void combining_gains_what_the_redundancy_promises()
    {
        using counts = std::array<int, 2>;
        CPPUNIT_ASSERT((passed_at(5.5, qam_order::qam16, 2, true) == counts{0, 20}));
        CPPUNIT_ASSERT((passed_at(3.0, qam_order::qam16, 2, true) == counts{0, 0}));
        CPPUNIT_ASSERT((passed_at(8.3, qam_order::qam16, 0, true) == counts{0, 20}));
        CPPUNIT_ASSERT((passed_at(6.5, qam_order::qam16, 0, true) == counts{0, 0}));
        CPPUNIT_ASSERT((passed_at(8.3, qam_order::qam16, 0, false) == counts{0, 0}));
        CPPUNIT_ASSERT((passed_at(8.3, qam_order::qam256, 2, true) == counts{0, 20}));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(qa_frames);

} // namespace gr::ulbc
