// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/tap_kernel.h"

#include <array>

namespace gr::ulbc {

//! A delay filter sees this many samples that are newer than its whole delay.
constexpr int delay_filter_lead = tap_kernel::filter_length / 2 - 1;

using delay_filter = std::array<float, tap_kernel::filter_length>;

//! The least-squares filter, oldest sample first, for a delay of 0 to 1 samples. It is
//! accurate over the middle 75% of the sampled band.
delay_filter design_delay_filter(double fraction);

} // namespace gr::ulbc
