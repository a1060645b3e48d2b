// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/delay_filter.h"

#include <Eigen/Cholesky>
#include <boost/math/special_functions/sinc.hpp>

namespace gr::ulbc {

delay_filter design_delay_filter(double fraction)
{
    constexpr int length = tap_kernel::filter_length;
    const auto correlation = [](double lag) {
        return boost::math::sinc_pi(0.75 * M_PI * lag);
    };
    static const Eigen::LLT<Eigen::MatrixXd> normal_equations(
        Eigen::MatrixXd::NullaryExpr(length, length, [&](Eigen::Index i, Eigen::Index j) {
            return correlation(static_cast<double>(i - j));
        }));

    Eigen::VectorXd wanted(length);
    for (int i = 0; i < length; ++i)
        wanted[i] = correlation(length - 1 - delay_filter_lead - i - fraction);
    delay_filter filter{};
    Eigen::Map<Eigen::VectorXf>(filter.data(), length) =
        normal_equations.solve(wanted).cast<float>();
    return filter;
}

} // namespace gr::ulbc
