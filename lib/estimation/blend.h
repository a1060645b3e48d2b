// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/frame.h"

namespace gr::ulbc {

//! For each symbol, the weights of the two pilot symbols' estimates.
using symbol_weights = std::array<std::array<float, 2>, numerology::symbols>;

//! Writes a matrix of `links` entries for each of `count` elements. `estimates` has two
//! such matrices for each subcarrier.
void blend_estimates(const symbol_weights& weights,
                     const cfloat* estimates,
                     int links,
                     const resource_element* elements,
                     int count,
                     cfloat* out);

} // namespace gr::ulbc
