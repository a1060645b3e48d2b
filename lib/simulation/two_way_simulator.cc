// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/two_way_simulator.h>

#include "common/require.h"
#include "mac/lead_control.h"
#include "mac/station.h"
#include "simulation/frame_path.h"
#include "simulation/numbered_traffic.h"

namespace gr::ulbc {

struct two_way_simulator::impl {
    //! A station, with the PDUs and the path from it.
    struct end {
        end(const link_config& link,
            const channel_model& model,
            const mac_options& options,
            std::uint64_t seed,
            const pdu_handler& on_pdu)
            : mac(link,
                  options,
                  random_source(seed, purpose::nonce, 2 + options.station).word(),
                  on_pdu),
              path(link, model, options.detectors, options.station, seed)
        {
        }

        mac_station mac;
        frame_path path;
        numbered_traffic traffic;
    };

    impl(const link_config& link,
         const channel_model& channel,
         mac_options options,
         std::uint64_t seed)
        : model(channel.for_signal(link.sizes().occupied_bandwidth(),
                                   link.sizes().sample_rate())),
          step(link.sizes().subframe_samples() / link.sizes().sample_rate()),
          takes_turns(options.duplex == duplex_kind::tdd)
    {
        require(channel.tx() == link.tx() && channel.rx() == link.rx(),
                "the channel has ", channel.tx(), " x ", channel.rx(),
                " antennas (tx x rx), and the link ", link.tx(), " x ", link.rx());
        options.codel = false; // the queues are full, but never longer than a frame
        for (options.station = 0; options.station < 2; ++options.station)
            ends.emplace_back(
                link, model, options, seed,
                [this, from = 1 - options.station](span<const std::uint8_t> pdu) {
                    ends[from].traffic.take(pdu);
                });
    }

    double now() const { return static_cast<double>(steps) * step; }

    void advance()
    {
        for (end& own : ends) {
            while (!own.mac.has_a_frame_queued())
                own.mac.offer(own.traffic.next(), now());
            while (std::optional<outgoing_frame> frame =
                       own.mac.poll(now(), lead_control::least))
                own.path.send(std::move(*frame));
            own.path.transmit();
        }
        for (const int from : {0, 1})
            ends[from].path.receive(takes_turns ? &ends[1 - from].path : nullptr);
        ++steps;
        for (const int from : {0, 1})
            for (const received_frame& frame : ends[from].path.take_frames())
                ends[1 - from].mac.receive(frame, now());
    }

    const channel_model model;
    const double step;
    const bool takes_turns;
    std::deque<end> ends;
    std::int64_t steps = 0;
};

two_way_simulator::two_way_simulator(const link_config& link,
                                     const channel_model& channel,
                                     double snr_db,
                                     const mac_options& options,
                                     std::uint64_t seed)
    : d_impl(std::make_unique<impl>(link, channel, options, seed))
{
    set_snr(snr_db);
}

two_way_simulator::~two_way_simulator() = default;

void two_way_simulator::set_snr(double snr_db)
{
    for (impl::end& own : d_impl->ends)
        own.path.set_snr(snr_db);
}

void two_way_simulator::run(double seconds)
{
    require_range("seconds", seconds, 0, 1e7);
    for (std::int64_t left = std::llround(seconds / d_impl->step); left > 0; --left)
        d_impl->advance();
}

double two_way_simulator::time() const { return d_impl->now(); }

mac_stats two_way_simulator::stats(int station) const
{
    require_range("station", station, 0, 1);
    mac_stats all = d_impl->ends[station].mac.stats(time());
    all.lead = lead_control::least;
    return all;
}

delivery_counts two_way_simulator::counts() const
{
    delivery_counts all;
    for (const impl::end& own : d_impl->ends)
        own.traffic.add_to(all, own.mac.stats(time()).held());
    return all;
}

} // namespace gr::ulbc
