// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

namespace gr::ulbc {

//! out[i] = the sum over j < terms of weights[j] * rows[j * size + i], for i < size.
//! `out` may be the first row.
void combine(const cfloat* weights, const cfloat* rows, int terms, int size, cfloat* out);

} // namespace gr::ulbc
