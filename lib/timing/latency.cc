// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/link_timing.h>

#include "burst/burst_receiver.h"
#include "common/require.h"

#include <chrono>

namespace gr::ulbc {

std::vector<double> time_latency(const link_config& link,
                                 const cfloat* const* streams,
                                 std::int64_t length,
                                 int repeats,
                                 double pace)
{
    require_range("pace", pace, 1e-3, 1e3);
    using clock = std::chrono::steady_clock;
    const numerology& sizes = link.sizes();
    clock::time_point start;
    const auto arrival = [&](std::int64_t sample) {
        return start + std::chrono::duration<double>(static_cast<double>(sample) /
                                                     (pace * sizes.sample_rate()));
    };

    std::vector<double> latencies;
    const auto on_pdu = [&](const burst_state& burst, const received_pdu&) {
        const std::int64_t end = burst.start + burst.extent.samples;
        latencies.push_back(
            std::chrono::duration<double>(clock::now() - arrival(end)).count());
    };
    burst_receiver receiver(link, {}, {on_pdu, [](auto&&...) {}});

    // The streams' own end stands before their start, as the history of the next round.
    const int history = receiver.history();
    require(length >= history, "the streams must have at least ", history, " samples");
    antenna_buffers looped(link.rx(), history + length);
    std::vector<const cfloat*> firsts(link.rx());
    for (int antenna = 0; antenna < link.rx(); ++antenna) {
        cfloat* first =
            std::copy_n(streams[antenna] + length - history, history, looped[antenna]);
        std::copy_n(streams[antenna], length, first);
        firsts[antenna] = first;
    }

    start = clock::now();
    for (std::int64_t origin = 0; origin < repeats * length; origin += length) {
        for (std::int64_t end = origin; end < origin + length;) {
            end = std::min(end + sizes.fft_size, origin + length);
            std::this_thread::sleep_until(arrival(end));
            receiver.receive({firsts.data(), origin, end});
        }
    }
    receiver.finish();
    return latencies;
}

} // namespace gr::ulbc
