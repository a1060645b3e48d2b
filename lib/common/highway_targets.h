// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses Highway's targets.
#pragma once

#ifdef HWY_TARGETS
#error "Include common/dispatch.h before Highway, which reads these macros once"
#endif

// Only the targets on which the kernels have been tested are built, so one that a later
// Highway adds is left out. The kernels keep vectors in arrays, which rules out the
// sizeless types of SVE and RVV.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS                                                             \
    (~(HWY_AVX3 | HWY_AVX2 | HWY_SSE4 | HWY_NEON | HWY_EMU128 | HWY_SCALAR))
#endif

// The one-lane fallback is always built, and is the same with every compiler.
#define HWY_COMPILE_ALL_ATTAINABLE
#ifndef HWY_BROKEN_EMU128
#define HWY_BROKEN_EMU128 1
#endif

//! Whether the target in hand has vectors of four floats or more.
#define ULBC_HAS_VECTORS (HWY_MAX_BYTES >= 16)
