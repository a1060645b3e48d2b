// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

namespace gr::ulbc {

//! Brings each direction of arrival in each part of the band down to the same power, so
//! that an interferer counts no more than the signal. It needs no channel estimate, and
//! so serves the header. Each grid has `size` values.
void whiten_blindly(cfloat* const* grids, int rx, int size);

} // namespace gr::ulbc
