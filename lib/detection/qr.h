// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tile.h"

namespace gr::ulbc::detection {

struct qr_plan {
    int tx;
    int rx;
    float spacing;
    bool sorted;
    bool regularised; //!< by the noise variance, as MMSE is
};

//! Fills the tile with the systems of `count` vectors, from vector `first` of the input.
void triangularise(const qr_plan& plan,
                   const detector_input& input,
                   std::size_t first,
                   int count,
                   tile& out);

} // namespace gr::ulbc::detection
