// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>

#define ULBC_API __attribute__((visibility("default")))

namespace gr::ulbc {

//! The same type as gr_complex. The DSP classes use no GNU Radio header.
using cfloat = std::complex<float>;

constexpr int max_tx = 8;
constexpr int max_rx = 16;

} // namespace gr::ulbc
