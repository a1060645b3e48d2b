// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/subframe_decoder.h"

#include "common/require.h"

namespace gr::ulbc {

subframe_decoder::subframe_decoder(const link_config& link,
                                   const receiver_options& options)
    : d_link(link), d_chain(options.detectors),
      d_estimator(estimator::make(options.estimator, d_link.layout(), link.rx()))
{
    for (const detector_options& stage : d_chain)
        require(stage.algorithm != detector_algorithm::ml,
                "ml cannot take every modulation that a burst may have: sphere gives the "
                "same result");
    const packet_receiver checks_the_options(link, d_chain);
}

void subframe_decoder::decode(const burst_subframe& subframe,
                              const cfloat* const* grids,
                              int second_passes_allowed,
                              subframe_result& out)
{
    const link_config& link = *subframe.link;
    auto& [vectors, receiver] = d_modes.try_emplace(&link, link, d_chain).first->second;
    d_estimator->update(grids);
    d_link.layout().extract(grids, link.rx(), vectors.r.data());
    out = {std::move(out.payloads),      0, 0, 0, {}, d_estimator->signal_power(),
           d_estimator->noise_variance()};
    out.payloads.resize(subframe.packets * link.payload_bytes());

    for (int packet = 0; packet < subframe.packets; ++packet) {
        const bit_layout::vector_range range = receiver.layout().vectors_of(packet);
        d_estimator->fill(range.first, range.count, vectors.h.data(),
                          vectors.noise.data());
        const bool may_retry = out.second_passes < second_passes_allowed;
        const auto [passed, retried] =
            receiver.receive(vectors, packet, may_retry,
                             &out.payloads[packet * link.payload_bytes()], out.detection);
        out.packet_errors += !passed;
        out.second_passes += retried;
        out.over_budget += !passed && !may_retry && d_chain.size() > 1;
    }
}

} // namespace gr::ulbc
