// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/subframe_worker.h"

#include "common/require.h"

namespace gr::ulbc {

subframe_worker::subframe_worker(const link_config& link, const receiver_options& options)
    : d_link(link), d_chain(options.detectors),
      d_estimator(estimator::make(options.estimator, d_link.layout(), link.rx())),
      d_subframe(link, *d_estimator)
{
    for (const detector_options& stage : d_chain)
        require(stage.factory || stage.algorithm != detector_algorithm::ml,
                "ml cannot take every modulation that a burst may have: sphere gives the "
                "same result");
    const subframe_receiver checks_the_options(link, d_chain, {});
}

int subframe_worker::start(const burst_subframe& subframe,
                           const cfloat* const* grids,
                           subframe_result& out)
{
    const link_config& link = *subframe.link;
    const auto on_packet = [this](const packet_job& packet) { take(packet); };
    d_receiver = &d_receivers.try_emplace(&link, link, d_chain, on_packet).first->second;
    d_receiver->clear();
    d_subframe.load(grids);
    d_result = &out;
    out = {std::move(out.payloads),      0, 0, 0, {}, d_estimator->signal_power(),
           d_estimator->noise_variance()};
    out.payloads.resize(subframe.packets * link.payload_bytes());
    for (int packet = 0; packet < subframe.packets; ++packet)
        d_receiver->add(d_subframe, packet, packet);
    return d_receiver->finish_first_passes();
}

void subframe_worker::finish(int allowed, bool hurry)
{
    d_receiver->run_later_passes(allowed, hurry, &d_subframe);
    d_result->detection = d_receiver->take_counts();
}

void subframe_worker::take(const packet_job& packet)
{
    std::copy(packet.payload.begin(), packet.payload.end(),
              &d_result->payloads[packet.index * packet.payload.size()]);
    d_result->packet_errors += !packet.passed;
    d_result->second_passes += packet.passes > 1;
    d_result->over_budget += packet.over_budget;
}

} // namespace gr::ulbc
