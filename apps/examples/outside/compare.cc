// SPDX-License-Identifier: GPL-3.0-or-later
// Sets our own detector beside ULBC, on the same channels and noise. The same chain can
// go into receiver_options::detectors.
#include "exhaustive.h"

#include <gnuradio/ulbc/link_simulator.h>

#include <iostream>

namespace ulbc = gr::ulbc;

int main()
try {
    ulbc::detector_options built_in;
    built_in.soft = true;
    ulbc::detector_options own = built_in;
    own.factory = ulbc::factory_of<exhaustive>("exhaustive");

    ulbc::channel_parameters channel;
    channel.tx = channel.rx = 2;
    ulbc::link_simulator simulator(
        ulbc::link_config({2, 2, 5}), ulbc::channel_model(channel),
        ulbc::estimator_kind::wiener, ulbc::simulation_domain::frequency,
        {{built_in}, {own}}, 0);
    const auto counts = simulator.run(12, 0, 100, {0, 1});
    std::cout << "Packet errors of 100: ulbc " << counts[0].packet_errors
              << ", exhaustive " << counts[1].packet_errors << '\n';
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
