// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/top_block.h>
#include <gnuradio/ulbc/detector.h>
#include <gnuradio/ulbc/error_rate_sink.h>
#include <gnuradio/ulbc/packet_source.h>

#include <iostream>

namespace ulbc = gr::ulbc;

int main()
{
    // A DSP class on its own: two QPSK streams, seen by two antennas.
    const std::array<ulbc::cfloat, 4> h{1, 0.5F, 0.2F, 1};
    const std::array<ulbc::cfloat, 2> r{{{-0.3F, 0.4F}, {0.6F, -0.5F}}};
    std::array<float, 4> llr{};
    ulbc::detector(2, 2, ulbc::qam_order::qpsk)
        .detect({1, h.data(), r.data()}, {nullptr, llr.data()});
    std::cout << "bits";
    for (const float value : llr)
        std::cout << ' ' << (value > 0);

    // Blocks in a flowgraph.
    const ulbc::link_config link;
    const auto errors = ulbc::error_rate_sink::make(link);
    const auto graph = gr::make_top_block("outside");
    graph->connect(ulbc::packet_source::make(link, 100), 0, errors, 0);
    graph->run();
    std::cout << '\n'
              << errors->packets() << " packets, " << errors->packet_errors()
              << " errors\n";
}
