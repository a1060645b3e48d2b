// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tile.h"

namespace gr::ulbc::detection {

enum class ridge_kind {
    none,
    least, //!< enough to keep a singular system's inverse finite
    noise, //!< the noise variance, as in MMSE
};

struct qr_plan {
    int tx;
    int rx;
    float spacing;
    bool sorted;
    ridge_kind ridge; //!< added to the diagonal of H'H
};

//! Fills the tile with the systems of `count` vectors, from vector `first` of the input.
void triangularise(const qr_plan& plan,
                   const detector_input& input,
                   std::size_t first,
                   int count,
                   tile& out);

} // namespace gr::ulbc::detection
