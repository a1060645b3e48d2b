// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

#define ULBC_API __attribute__((visibility("default")))

namespace gr::ulbc {

//! The same type as gr_complex. The DSP classes use no GNU Radio header.
using cfloat = std::complex<float>;

constexpr int max_tx = 8;
constexpr int max_rx = 16;        //!< of a link, and of the blocks
constexpr int max_array_rx = 128; //!< of a detector or a channel model on its own

} // namespace gr::ulbc
