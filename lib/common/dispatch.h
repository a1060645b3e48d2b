// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/highway_targets.h"

#include <cstddef>

namespace gr::ulbc {

//! Where the chosen instruction set stands in Highway's tables. We keep a choice of our
//! own, so that ULBC_SIMD leaves other users of Highway in the process alone.
std::size_t dispatch_index();

template <class Function, std::size_t Size>
Function dispatch(const Function (&table)[Size])
{
    return table[Size == 1 ? 0 : dispatch_index()];
}

} // namespace gr::ulbc

//! The version of a kernel, exported with HWY_EXPORT, for the chosen instruction set.
#define ULBC_DISPATCH(kernel) ::gr::ulbc::dispatch(HWY_DISPATCH_TABLE(kernel))
