// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>

#include "common/random.h"

namespace gr::ulbc {

//! Random SCM-E delays are cut off here. They come nowhere near it in practice.
constexpr double longest_random_delay = 50e-6;

channel_drop draw_scme(const channel_parameters& p, random_source& random);

//! EPA, EVA, ETU, custom and rayleigh-flat.
channel_drop draw_delay_profile(const channel_parameters& p, random_source& random);

} // namespace gr::ulbc
