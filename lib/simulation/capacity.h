// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/adapt.h>

namespace gr::ulbc {

//! In bits a vector, as a mean over the matrices. Without precoding it is log2 det(I +
//! H'H / noise). With it, each matrix's eigenmodes share the power by water-filling,
//! which no wideband precoder can pass.
double capacity_of(span<const cfloat> h,
                   int tx,
                   int rx,
                   double noise_variance,
                   precoding_kind precoding);

} // namespace gr::ulbc
