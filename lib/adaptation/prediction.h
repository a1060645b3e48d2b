// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/adapt.h>

#include "adaptation/receiver_kind.h"
#include "link/transmission.h"

namespace gr::ulbc {

//! By how many standard deviations a packet is likely to pass its threshold.
double margin_of(const receiver_likeness& receiver,
                 const transmission& sent,
                 const effective_snrs& snrs,
                 double search_gain);

inline double per_at(double margin) { return 0.5 * std::erfc(margin * M_SQRT1_2); }

} // namespace gr::ulbc
