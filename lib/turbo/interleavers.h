// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/turbo_code.h>

namespace gr::ulbc {

std::vector<int> make_interleaver(interleaver_kind kind, int k, std::uint64_t seed);

//! Whether LTE has a QPP interleaver of this size.
bool is_qpp_size(int k);

} // namespace gr::ulbc
