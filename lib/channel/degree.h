// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::ulbc {

constexpr double degree = M_PI / 180;

} // namespace gr::ulbc
