// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/settings.h"

namespace gr::ulbc::detection {

//! `zf` or `mmse`: writes symbols and LLRs, and returns how many vectors it erased.
std::size_t detect_linearly(const settings& chosen,
                            const detector_input& input,
                            const detector_output& output);

} // namespace gr::ulbc::detection
