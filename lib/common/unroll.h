// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

//! A kernel's loop from 0 up to a constant, unrolled in full so that arrays of vectors
//! stay in registers.
// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a name to declare
#define FOR_EACH(i, end) _Pragma("GCC unroll 20") for (int i = 0; (i) < (end); ++(i))
