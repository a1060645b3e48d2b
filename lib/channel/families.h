// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>

#include "common/random.h"

namespace gr::ulbc {

//! Random SCM-E delays are cut off here. They come nowhere near it in practice.
constexpr double longest_random_delay = 50e-6;

//! Groups of channel_parameters. A model refuses those that its family does not take.
namespace takes {
constexpr int geometry = 1;
constexpr int random_drops = 2;
constexpr int paths = 4;
constexpr int correlation = 8;
constexpr int matrices = 16;
constexpr int delay_spread = 32;
constexpr int panels = 64;
} // namespace takes

//! What a row of ULBC_CHANNELS comes to, for parameters that outlive it.
struct channel_family {
    int takes;
    //! Makes a drop from a seed and an index.
    std::function<channel_drop(std::uint64_t, std::uint64_t)> draw;
};

channel_family scme_family(const channel_parameters& p, int number);
channel_family lte_family(const channel_parameters& p, int number);
channel_family custom_family(const channel_parameters& p, int number);
channel_family flat_family(const channel_parameters& p, int number);
channel_family tdl_family(const channel_parameters& p, int number);
channel_family cdl_family(const channel_parameters& p, int number);
channel_family still_family(const channel_parameters& p, int number);
channel_family replay_family(const channel_parameters& p, int number);

//! Throws if a value is out of range, or is set though the family does not take it.
void check_parameters(const channel_parameters& p, int family_takes);

} // namespace gr::ulbc
