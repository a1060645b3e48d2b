// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/subframe_worker.h"

#include "common/require.h"

namespace gr::ulbc {

subframe_worker::subframe_worker(const link_config& link, const receiver_options& options)
    : d_link(link), d_chain(options.detectors), d_estimator(link, options.estimator),
      d_subframe(link, d_estimator)
{
    for (const detector_options& stage : d_chain)
        require(stage.factory || stage.algorithm != detector_algorithm::ml,
                "ml cannot take every modulation that a burst may have: sphere gives the "
                "same result");
    const subframe_receiver checks_the_options(link, d_chain, {});
}

int subframe_worker::start(const burst_subframe& subframe,
                           const cfloat* const* grids,
                           bool with_channel)
{
    const transmission& sent = subframe.burst->header.sent;
    link_parameters parameters = d_link.parameters();
    parameters.modulation = sent.modulation;
    parameters.rate = sent.rate;
    const link_config link(parameters);
    const auto on_packet = [this](const packet_job& packet) { take(packet); };
    d_receiver = &d_receivers.try_emplace(sent, link, d_chain, on_packet).first->second;
    d_receiver->clear();
    d_estimator.update(grids);
    d_subframe.load(grids);
    d_current = subframe;
    const estimator& plain = d_estimator.plain();
    d_found = {subframe.packets(),    0, 0, 0, {}, plain.signal_power(),
               plain.noise_variance()};
    if (with_channel)
        subframe.burst->channel = state_of(grids);
    d_passed.assign(subframe.packets(), false);
    d_before_whitening.reset();
    const int wanted = run_first_passes();
    // So a subframe that decodes at once pays nothing for interference.
    if (std::count(d_passed.begin(), d_passed.end(), false) == 0 ||
        !d_estimator.whiten(link, grids, d_subframe.vector(0)))
        return wanted;
    d_before_whitening = d_receiver->take_counts();
    d_receiver->clear();
    d_found.packet_errors = 0;
    return run_first_passes();
}

int subframe_worker::run_first_passes()
{
    for (int packet = 0; packet < static_cast<int>(d_passed.size()); ++packet)
        if (!d_passed[packet])
            d_receiver->add(d_subframe, packet, packet);
    return d_receiver->finish_first_passes();
}

channel_state subframe_worker::state_of(const cfloat* const* grids) const
{
    const int rx = d_link.rx();
    const int subcarriers = d_link.sizes().subcarriers;
    channel_state state;
    for (int k = 0; k < subcarriers; ++k) {
        for (int link = 0; link < rx * d_link.tx(); ++link)
            state.h.push_back(d_estimator.plain().estimate().at_pilots(0, k, link));
        for (int u = 0; u < rx; ++u)
            state.received.push_back(
                grids[u][(frame::pilot_symbols[0] + 1) * subcarriers + k]);
    }
    const noise_survey survey(d_link.layout(), d_estimator.plain().estimate(), grids, rx);
    for (int i = 0; i < rx * rx; ++i)
        state.covariance.push_back(survey.covariance().at(i / rx, i % rx));
    return state;
}

subframe_counts subframe_worker::finish(int allowed, bool hurry)
{
    d_receiver->run_later_passes(allowed, hurry, &d_subframe);
    d_found.detection = d_receiver->take_counts();
    if (d_before_whitening) {
        d_found.detection.vectors = d_found.detection.erased = 0;
        d_found.detection += *d_before_whitening;
    }
    return d_found;
}

void subframe_worker::take(const packet_job& packet)
{
    std::copy(packet.payload.begin(), packet.payload.end(),
              d_current.burst->payload(d_current.first_packet() + packet.index));
    d_passed[packet.index] = packet.passed;
    d_found.packet_errors += !packet.passed;
    d_found.second_passes += packet.passes > 1;
    d_found.over_budget += packet.over_budget;
}

} // namespace gr::ulbc
