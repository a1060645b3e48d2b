// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/names.h>

#include <array>

namespace gr::ulbc {

enum class estimator_kind { linear, wiener };
template <>
struct names<estimator_kind> {
    static constexpr const char* what = "estimator";
    static constexpr std::array list{"linear", "wiener"};
};

} // namespace gr::ulbc
