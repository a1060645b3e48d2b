// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_format.h"
#include "mac/station.h"

#include <boost/endian/conversion.hpp>
#include <cppunit/extensions/HelperMacros.h>

#include <map>

namespace gr::ulbc {

//! What the air does to frames. Each figure is a probability, unless it says otherwise.
struct air_faults {
    double missed = 0;
    double packet_error = 0;
    double undetected = 0; //!< a packet is wrong, and passes its CRC
    double duplicated = 0;
    double delayed = 0;  //!< by up to 50 ms, and so overtaken
    double replayed = 0; //!< up to 20 s later
    double snr_db = 25;
    bool overloaded = false;
};

constexpr air_faults harsh{0.1, 0.1, 0.002, 0.05, 0.03, 0.02};

/*!
 * Two stations in simulated time, with no signal between them: frames are handed over as
 * they are, less the faults. Each hears its own frames too. Station 1's clock has its own
 * start and rate.
 *
 * It checks each PDU that comes out against what went in, apart from the stations'
 * counts.
 */
class mac_bench
{
public:
    static constexpr double step = 1e-3, lead = 2e-3;

    struct on_air {
        int from;
        double start, end;
        outgoing_frame frame;
    };

    struct side {
        std::optional<mac_station> mac;
        std::uint64_t sent = 0;
        // Of this side's PDUs, at the other.
        std::uint64_t arrived = 0;
        std::uint64_t next = 0;
        std::uint64_t given_up = 0; //!< as earlier starts had counted, and what they held
        std::vector<double> sent_at, delays;
    };

    mac_bench(const link_config& link,
              const mac_options& options,
              std::uint64_t seed,
              double ppm = 0)
        : link(link), options(options), random(seed, purpose::drop),
          d_rate(1 + 1e-6 * ppm)
    {
        start(0);
        start(1);
    }

    double clock(int station, double at) const
    {
        return station ? 1234.5678 + at * d_rate : at;
    }
    mac_stats stats(int station) const
    {
        return sides[station].mac->stats(clock(station, now));
    }

    void stop(int station)
    {
        if (sides[station].mac)
            sides[station].given_up +=
                stats(station).offered - stats(station).acknowledged;
        sides[station].mac.reset();
    }

    void start(int station)
    {
        stop(station);
        options.station = station;
        sides[station].mac.emplace(link, options, random.word(),
                                   [this, station](span<const std::uint8_t> pdu) {
                                       check(sides[1 - station], pdu);
                                   });
    }

    //! Of at least 8 bytes: its number, and then bytes that follow from that and the
    //! size.
    void send(int station, std::size_t size)
    {
        side& own = sides[station];
        own.sent_at.push_back(now);
        own.mac->offer(pdu_of(own.sent++, size), clock(station, now));
    }

    void run(double seconds, const std::function<void()>& each_step = {})
    {
        for (const double end = now + seconds - step / 2; now < end; now += step) {
            if (each_step)
                each_step();
            for (; !d_due.empty() && d_due.begin()->first <= now;
                 d_due.erase(d_due.begin()))
                hear(d_due.begin()->second);
            for (const int station : {0, 1})
                while (auto frame = sides[station].mac ? sides[station].mac->poll(
                                                             clock(station, now), lead)
                                                       : std::nullopt)
                    transmit(station, std::move(*frame));
        }
    }

    bool happens(double probability)
    {
        return probability > 0 && random.uniform() < probability;
    }

    //! As it comes out of a receiver, over a flat channel with a path for each antenna.
    received_frame received(const outgoing_frame& sent)
    {
        received_frame frame{
            read_header(write_header(sent.header, link), link), sent.payloads, {}};
        const std::size_t size = frame.header.sent.payload_bytes();
        for (int packet = 0; packet < frame.header.frame->packets; ++packet) {
            frame.passed.push_back(!happens(faults.packet_error));
            if (!frame.passed.back() || happens(faults.undetected))
                frame.payloads[packet * size +
                               random.word() % (random.bit() ? size : 8)] ^=
                    1 + random.word() % 255;
        }
        frame.overloaded = faults.overloaded;
        frame.snr_db = faults.snr_db;
        frame.noise_variance = std::pow(10, -faults.snr_db / 10);
        frame.h.resize(link.sizes().subcarriers * link.rx() * link.tx());
        for (int row = 0; row < link.sizes().subcarriers * link.rx(); ++row)
            frame.h[row * link.tx() + row % link.tx()] = 1;
        sent.ports.to_port_channel(frame.h.data(), link.sizes().subcarriers * link.rx());
        return frame;
    }

    const link_config link;
    mac_options options;
    random_source random;
    air_faults faults;
    std::array<side, 2> sides;
    double now = 0;
    std::function<void(const on_air&)> on_frame;

private:
    static byte_string pdu_of(std::uint64_t number, std::size_t size)
    {
        byte_string pdu(size);
        boost::endian::store_big_u64(pdu.data(), number);
        for (std::size_t i = 8; i < size; ++i)
            pdu[i] = (number + size) * (i + 0x9e3779b97f4a7c15) >> 29;
        return pdu;
    }

    void check(side& from, span<const std::uint8_t> pdu) const
    {
        CPPUNIT_ASSERT(pdu.size() >= 8);
        const std::uint64_t number = boost::endian::load_big_u64(pdu.data());
        CPPUNIT_ASSERT_MESSAGE(
            "wrong",
            number < from.sent &&
                std::equal(pdu.begin(), pdu.end(), pdu_of(number, pdu.size()).begin()));
        CPPUNIT_ASSERT_MESSAGE("twice, or out of order", number >= from.next);
        from.next = number + 1;
        ++from.arrived;
        from.delays.push_back(now - from.sent_at[number]);
    }

    void transmit(int from, outgoing_frame frame)
    {
        const double start = (*frame.time - clock(from, 0)) / (from ? d_rate : 1);
        const double end =
            start + static_cast<double>(burst_extent(link, frame.header).samples) /
                        link.sizes().sample_rate();
        const on_air sent{from, start, end, std::move(frame)};
        if (on_frame)
            on_frame(sent);
        const auto maybe = [this](double probability, double seconds) {
            return happens(probability) ? seconds * random.uniform() : 0;
        };
        if (!happens(faults.missed))
            d_due.emplace(end + maybe(faults.delayed, 0.05), sent);
        for (const double later :
             {maybe(faults.duplicated, 0.01), maybe(faults.replayed, 20)})
            if (later > 0)
                d_due.emplace(end + later, sent);
    }

    void hear(const on_air& sent)
    {
        received_frame frame = received(sent.frame);
        for (const int station : {0, 1}) {
            frame.time = clock(station, now - (sent.end - sent.start) -
                                            std::fmod(now - sent.end, step));
            if (sides[station].mac)
                sides[station].mac->receive(frame, clock(station, now));
        }
    }

    const double d_rate;
    std::multimap<double, on_air> d_due;
};

} // namespace gr::ulbc
