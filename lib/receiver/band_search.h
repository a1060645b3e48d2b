// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/lord/lord_plan.h"
#include "receiver/subframe_equaliser.h"

namespace gr::ulbc {

//! Soft `lord` on a whole subframe, with the input and the output of
//! subframe_equaliser::run().
void search_band(const subframe_equaliser::plan& layout,
                 const detection::lord_plan& search,
                 const cfloat* const* grids,
                 const channel_estimate& estimate,
                 float gain,
                 llr_grid& out);

} // namespace gr::ulbc
