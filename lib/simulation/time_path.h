// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include "channel/time_channel.h"
#include "common/antenna_buffers.h"
#include "ofdm/ofdm.h"

namespace gr::ulbc {

//! Takes one subframe from transmitted to received grids, by way of samples.
class time_path
{
public:
    time_path(const link_config& link, const channel_model& model, std::uint64_t seed)
        : d_link(link), d_synthesis(link.sizes()), d_analysis(link.sizes()),
          d_channel(model, link.sizes().sample_rate(), seed),
          d_grids(link.tx(), link.sizes().grid_size()),
          d_sent(link.tx(), link.sizes().subframe_samples()),
          d_received(link.rx(), link.sizes().subframe_samples())
    {
    }

    cfloat* const* transmit_grids() const { return d_grids.data(); }
    cfloat* const* received() const { return d_received.data(); }

    void modulate()
    {
        for (int s = 0; s < d_link.tx(); ++s)
            d_synthesis.subframe(d_grids[s], d_sent[s]);
    }

    void fade(std::uint64_t drop, double noise_variance)
    {
        const int samples = d_link.sizes().subframe_samples();
        d_channel.clear();
        d_channel.start_drop(drop);
        d_channel.set_noise_variance(noise_variance);
        d_channel.process(d_sent.data(), samples, samples, d_received.data());
    }

    void demodulate(cfloat* const* grids)
    {
        for (int u = 0; u < d_link.rx(); ++u)
            d_analysis.subframe(d_received[u], grids[u]);
    }

private:
    link_config d_link;
    ofdm_synthesis d_synthesis;
    ofdm_analysis d_analysis;
    time_channel d_channel;
    antenna_buffers d_grids, d_sent, d_received;
};

} // namespace gr::ulbc
