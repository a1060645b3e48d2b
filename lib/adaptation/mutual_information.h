// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/qam.h>

#include <array>

namespace gr::ulbc {

constexpr int modulations = names<qam_order>::list.size();
using by_modulation = std::array<float, modulations>;

//! For each modulation, the mean information in a coded bit on AWGN: the capacity of
//! bit-interleaved coded modulation (BICM), from 0 to 1.
by_modulation information_at(float snr);

//! Its inverse, in dB. It ends where the information is within 0.001 of 1.
float snr_db_for(qam_order modulation, float information);

} // namespace gr::ulbc
