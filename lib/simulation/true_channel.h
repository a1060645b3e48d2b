// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/channel_source.h"
#include "simulation/subcarrier_channel.h"

namespace gr::ulbc {

//! Perfect channel state information. It keeps the matrices that it has drawn, because a
//! memoryless model would give others the second time.
class true_channel : public channel_source
{
public:
    explicit true_channel(const link_config& link)
        : d_links(link.rx() * link.tx()),
          d_matrices(link.vectors_per_subframe() * d_links)
    {
    }

    //! Draws the matrices of `count` data vectors from `first` on, and returns them.
    const cfloat* draw(subcarrier_channel& channel, int first, int count)
    {
        channel.matrices(first, count, &d_matrices[first * d_links]);
        return &d_matrices[first * d_links];
    }
    void set_noise_variance(float variance) { d_noise_variance = variance; }

    void fill(int first, int count, cfloat* h, float* noise) const override
    {
        std::copy_n(&d_matrices[first * d_links], count * d_links, h);
        std::fill_n(noise, count, d_noise_variance);
    }

private:
    const int d_links;
    std::vector<cfloat> d_matrices;
    float d_noise_variance = 0;
};

} // namespace gr::ulbc
