// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "estimation/channel_source.h"

#include <algorithm>
#include <vector>

namespace gr::ulbc {

//! A matrix and a noise variance for each data vector: a simulation's true channel, or a
//! whitened estimate.
struct stored_channel : channel_source {
    stored_channel(int vectors, int links)
        : links(links), matrices(vectors * links), variances(vectors)
    {
    }

    void fill(int first, int count, cfloat* h, float* noise) const override
    {
        std::copy_n(&matrices[first * links], count * links, h);
        std::copy_n(&variances[first], count, noise);
    }

    const int links;
    std::vector<cfloat> matrices;
    std::vector<float> variances;
};

} // namespace gr::ulbc
