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
    counted_receiver(const subframe_format::sptr& format,
                     const detector_chain& chain,
                     std::uint64_t seed)
        : d_receiver(format, chain, [this](const packet_job& packet) { count(packet); }),
          d_seed(seed), d_sent(format->payload_bytes())
    {
        d_receiver.gather_every_packet();
    }

    void start()
    {
        d_receiver.clear();
        d_counts = {};
        d_errors_before = 0;
    }

    //! A whole subframe. Its packets fail together, so it is finished before the next.
    template <class Subframe>
    void take_subframe(Subframe& subframe, int packets, std::uint64_t drop)
    {
        ++d_counts.drops;
        d_receiver.start(subframe, packets, drop * packets);
        d_receiver.finish();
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
        d_receiver.add(subframe, packet, drop);
    }

    simulation_counts end()
    {
        d_receiver.finish();
        d_counts.packet_errors_squared += new_errors(); // each alone in its drop
        d_counts.detection += d_receiver.take_counts();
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

    subframe_receiver d_receiver;
    const std::uint64_t d_seed;
    std::vector<std::uint8_t> d_sent;
    simulation_counts d_counts;
    std::uint64_t d_errors_before = 0;
};

} // namespace gr::ulbc
