// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_simulator.h>

#include "receiver/subframe_receiver.h"
#include "simulation/test_payload.h"

#include <utility>

namespace gr::ulbc {

//! A receiver, and the count of its errors. A packet's id is the number of its test
//! payload.
class counted_receiver
{
public:
    //! \param usual its chain is made at once, which checks the options
    counted_receiver(const subframe_format::sptr& usual,
                     detector_chain chain,
                     std::uint64_t seed)
        : d_chain(std::move(chain)), d_seed(seed)
    {
        use(usual);
    }

    //! For the drops from now on. No packet may be waiting.
    void use(const subframe_format::sptr& format)
    {
        if (d_format)
            d_counts.detection += d_receiver->take_counts();
        d_receiver = &d_receivers.of(format->sent(), format, d_chain,
                                     [this](const packet_job& packet) { count(packet); });
        d_receiver->gather_every_packet();
        d_format = format;
        d_sent.resize(format->payload_bytes());
    }

    void start()
    {
        d_receiver->clear();
        d_counts = {};
        d_errors_before = 0;
    }

    //! A whole subframe. Its packets fail together, so it is finished before the next.
    template <class Subframe>
    void take_subframe(Subframe& subframe, int packets, std::uint64_t drop)
    {
        ++d_counts.drops;
        d_receiver->start(subframe, packets, drop * packets);
        d_receiver->finish();
        end_drop();
    }

    //! A burst that was not found. Its payloads count as zeros.
    void miss_subframe(int packets, std::uint64_t drop)
    {
        ++d_counts.drops;
        ++d_counts.missed;
        const std::vector<std::uint8_t> zeros(d_sent.size());
        for (int i = 0; i < packets; ++i)
            count(drop * packets + i, zeros.data(), false);
        end_drop();
    }

    //! A drop of one packet, which may wait for others.
    void take_packet(const received_subframe& subframe, int packet, std::uint64_t drop)
    {
        ++d_counts.drops;
        d_receiver->add(subframe, packet, drop);
    }

    //! Calls `send`, which must give this receiver one drop in that format, and counts
    //! what it carried.
    template <class Send>
    void take_adapted(const subframe_format::sptr& format, double capacity, Send send)
    {
        use(format);
        const std::pair before{d_counts.packets, d_counts.packet_errors};
        send();
        d_receiver->finish();
        end_drop();
        const std::uint64_t packets = d_counts.packets - before.first;
        const std::uint64_t arrived = packets - (d_counts.packet_errors - before.second);
        const std::uint64_t payload = 8 * d_sent.size();
        const std::uint64_t delivered = payload * format->packets() * arrived / packets;
        adaptation_counts& sums = d_counts.adaptation;
        sums.sent_bits += payload * format->packets();
        sums.delivered_bits += delivered;
        sums.delivered_bits_squared += delivered * delivered;
        sums.capacity_bits +=
            std::llround(capacity * format->link().vectors_per_subframe());
        sums.simulated_bits += payload * packets;
        const transmission& sent = format->sent();
        ++sums.choices[{sent.streams, sent.modulation, sent.rate}];
    }

    simulation_counts end()
    {
        d_receiver->finish();
        d_counts.packet_errors_squared += new_errors(); // each alone in its drop
        d_counts.detection += d_receiver->take_counts();
        return d_counts;
    }

private:
    std::uint64_t new_errors()
    {
        return d_counts.packet_errors -
               std::exchange(d_errors_before, d_counts.packet_errors);
    }

    void end_drop()
    {
        const std::uint64_t errors = new_errors();
        d_counts.packet_errors_squared += errors * errors;
    }

    void count(const packet_job& packet)
    {
        count(packet.id, packet.payload.data(), packet.passed);
        d_counts.retries += packet.retried;
    }

    //! A packet is good if its CRC holds and its payload is right.
    void count(std::uint64_t id, const std::uint8_t* payload, bool passed)
    {
        make_test_payload(d_seed, id, d_sent);
        const int wrong_bits = count_bit_errors(d_sent, payload);
        ++d_counts.packets;
        d_counts.packet_errors += !passed || wrong_bits > 0;
        d_counts.bit_errors += wrong_bits;
        d_counts.undetected += passed && wrong_bits > 0;
    }

    const detector_chain d_chain;
    recent_cache<transmission, subframe_receiver> d_receivers{format_table::most_kept};
    subframe_format::sptr d_format;
    subframe_receiver* d_receiver = nullptr; // for that
    const std::uint64_t d_seed;
    std::vector<std::uint8_t> d_sent;
    simulation_counts d_counts;
    std::uint64_t d_errors_before = 0;
};

} // namespace gr::ulbc
