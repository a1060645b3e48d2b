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
    counted_receiver(const link_config& link,
                     const detector_chain& chain,
                     std::uint64_t seed)
        : receiver(link, chain, [this](const packet_job& packet) { count(packet); }),
          d_seed(seed), d_sent(link.payload_bytes())
    {
    }

    void start()
    {
        receiver.clear();
        d_counts = {};
        d_errors_before = 0;
    }

    //! A drop's packets fail together, so a drop of several is finished before the next.
    //! `estimated` is its subframe, if decoded packets could improve on its channel.
    void end_drop(bool several_packets, const received_subframe* estimated)
    {
        ++d_counts.drops;
        if (several_packets || receiver.later_passes_are_due())
            receiver.finish(several_packets ? estimated : nullptr);
        if (several_packets) {
            const std::uint64_t errors = new_errors();
            d_counts.packet_errors_squared += errors * errors;
        }
    }

    simulation_counts end()
    {
        receiver.finish();
        d_counts.packet_errors_squared += new_errors(); // each alone in its drop
        d_counts.detection += receiver.take_counts();
        return d_counts;
    }

    subframe_receiver receiver;

private:
    std::uint64_t new_errors()
    {
        return d_counts.packet_errors -
               std::exchange(d_errors_before, d_counts.packet_errors);
    }

    //! A packet is good if its CRC holds and its payload is right.
    void count(const packet_job& packet)
    {
        make_test_payload(d_seed, packet.id, d_sent);
        const int wrong_bits = count_bit_errors(d_sent, packet.payload.data());
        ++d_counts.packets;
        d_counts.packet_errors += !packet.passed || wrong_bits > 0;
        d_counts.bit_errors += wrong_bits;
        d_counts.undetected += packet.passed && wrong_bits > 0;
        d_counts.retries += packet.passes > 1;
    }

    const std::uint64_t d_seed;
    std::vector<std::uint8_t> d_sent;
    simulation_counts d_counts;
    std::uint64_t d_errors_before = 0;
};

} // namespace gr::ulbc
