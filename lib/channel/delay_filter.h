// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

// Least-squares filters for fractional delays. They are accurate over the middle 75% of
// the sampled band.
namespace gr::ulbc {

constexpr int delay_filter_length = 16;
//! A delay filter sees this many samples that are newer than its whole delay.
constexpr int delay_filter_lead = delay_filter_length / 2 - 1;
using delay_filter = std::array<float, delay_filter_length>;

//! For a delay of 0 to 1 samples. The oldest sample is first.
delay_filter design_delay_filter(double fraction);

//! A signal that is oversampled by this factor needs a far shorter filter.
constexpr int phases = 4;
constexpr int fine_length = 4;
using fine_filter = std::array<float, fine_length>;

//! The same for 0 to 1 of its samples. It sees one that is newer than its whole delay.
fine_filter design_fine_filter(double fraction);

} // namespace gr::ulbc
