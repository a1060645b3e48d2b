// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/turbo_code.h>

// Which bits of the unpunctured word are sent. That word has x, z, z' for each of the k
// input bits, and then the tail. Both functions give places in it.
namespace gr::ulbc {

//! Burst format 1's pattern, in rising order. The rate is from 1/3 to 3/4.
std::vector<int> punctured_places(int k, code_rate rate);

//! From the circular buffer of TS 36.212. Beyond 3k + 12 bits they repeat.
std::vector<int> circular_buffer_places(int k, code_rate rate, int redundancy_version);

} // namespace gr::ulbc
