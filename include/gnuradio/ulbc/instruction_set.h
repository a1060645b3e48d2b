// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <string>
#include <vector>

namespace gr::ulbc {

//! What this build can run on this processor, fastest first: some of avx512, avx2,
//! sse4, neon and scalar. The detector and the turbo decoder give the same bits on all.
ULBC_API std::vector<std::string> instruction_sets();

//! The one in use: the fastest, unless the environment variable ULBC_SIMD names another.
ULBC_API std::string instruction_set();

//! Switches the whole process. Throws std::invalid_argument if `name` is not available.
ULBC_API void use_instruction_set(const std::string& name);

} // namespace gr::ulbc
