// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/subframe_worker.h"

#include "common/require.h"

namespace gr::ulbc {

subframe_worker::subframe_worker(const subframe_format::sptr& usual,
                                 const receiver_options& options)
    : d_link(usual->link()), d_chain(options.detectors),
      d_reader(d_link.sizes(), d_link.rx()), d_estimator_kind(options.estimator)
{
    for (const detector_options& stage : d_chain)
        require(stage.factory || stage.algorithm != detector_algorithm::ml,
                "ml cannot take every modulation that a burst may have: sphere gives the "
                "same result");
    receiver_for(usual); // checks the options
    estimator_for({});
}

whitening_estimator& subframe_worker::estimator_for(subframe_length length)
{
    return d_estimators.of(length.symbols, d_link, d_estimator_kind, length);
}

subframe_receiver& subframe_worker::receiver_for(const subframe_format::sptr& format)
{
    // Survivors for each level of the link's tree serve a burst's from the root down.
    detector_chain chain = d_chain;
    for (detector_options& stage : chain)
        if (stage.m.size() > 1 && format->sent().streams != d_link.streams())
            stage.m.resize(2 * format->sent().streams, stage.m.back());
    const auto on_packet = [this](const packet_job& packet) { take(packet); };
    return d_receivers.of(format->sent(), format, chain, on_packet);
}

int subframe_worker::start(const burst_subframe& subframe,
                           captured_subframe& samples,
                           bool with_channel)
{
    d_burst = subframe.burst.get();
    cfloat* const* grids = samples.symbols.data();
    d_reader.demodulate(samples, grids);
    if (std::exchange(d_format, subframe.format) != subframe.format || !d_receiver) {
        d_receiver = nullptr; // making another may throw
        d_receiver = &receiver_for(d_format);
    }
    whitening_estimator& estimated = estimator_for(samples.length);
    estimated.update(grids);
    const estimator& plain = estimated.plain();
    d_found = {subframe.packets(),    0, 0, 0, {}, plain.signal_power(),
               plain.noise_variance()};
    if (with_channel)
        d_burst->channel = state_of(estimated, grids);
    d_receiver->clear();
    subframe_receiver::rescuer combine;
    if (d_burst->header.frame) {
        d_combiner.start(*d_format);
        combine = [this](packet_job& job) {
            return d_combiner.combine(job, d_burst->soft[job.id]);
        };
    }
    d_receiver->rescue_with(combine);
    return d_receiver->start(estimated, subframe.packets(), subframe.first_packet());
}

channel_state subframe_worker::state_of(whitening_estimator& estimated,
                                        const cfloat* const* grids) const
{
    const int rx = d_link.rx();
    const int subcarriers = d_link.sizes().subcarriers;
    const auto matrices = [&](const channel_estimate& estimate) {
        std::vector<cfloat> h;
        for (int k = 0; k < subcarriers; ++k)
            for (int link = 0; link < estimate.links(); ++link)
                h.push_back(estimate.at_pilots(0, k, link));
        return h;
    };
    channel_state state;
    state.h = matrices(estimated.plain().estimate());
    if (!d_format->streams().is_identity())
        state.effective =
            matrices(*estimated.as_received(*d_format).channel->by_subcarrier());
    state.noise_variance =
        2 * estimated.plain().estimate().noise[numerology::symbols / 2] -
        estimated.plain().noise_variance();
    const int next_symbol = d_format->layout().length().has(2) ? 2 : 3;
    for (int k = 0; k < subcarriers; ++k)
        for (int u = 0; u < rx; ++u)
            state.received.push_back(grids[u][next_symbol * subcarriers + k]);
    const noise_survey survey(d_link.layout(), estimated.plain().estimate(), grids, rx);
    for (int i = 0; i < rx * rx; ++i)
        state.covariance.push_back(survey.covariance().at(i / rx, i % rx));
    return state;
}

subframe_counts subframe_worker::finish(int allowed, bool shedding)
{
    d_receiver->finish(allowed, shedding);
    d_found.detection = d_receiver->take_counts();
    return d_found;
}

void subframe_worker::take(const packet_job& packet)
{
    std::copy(packet.payload.begin(), packet.payload.end(),
              d_burst->payload(static_cast<int>(packet.id)));
    d_burst->passed[packet.id] = packet.passed;
    if (!packet.passed && d_burst->header.frame)
        d_burst->soft[packet.id] = d_combiner.sum_for(packet, d_burst->soft[packet.id]);
    d_found.packet_errors += !packet.passed;
    d_found.second_passes += packet.retried;
    d_found.over_budget += packet.over_budget;
}

} // namespace gr::ulbc
