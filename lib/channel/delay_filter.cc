// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/delay_filter.h"

#include <Eigen/Cholesky>
#include <boost/math/special_functions/sinc.hpp>

namespace gr::ulbc {
namespace {

template <int Length, int Oversampling>
std::array<float, Length> design(double fraction)
{
    const auto correlation = [](double lag) {
        return boost::math::sinc_pi(0.75 * M_PI * lag / Oversampling);
    };
    static const Eigen::LLT<Eigen::MatrixXd> normal_equations(
        Eigen::MatrixXd::NullaryExpr(Length, Length, [&](Eigen::Index i, Eigen::Index j) {
            return correlation(static_cast<double>(i - j));
        }));

    constexpr int undelayed = Length / 2;
    Eigen::VectorXd wanted(Length);
    for (int i = 0; i < Length; ++i)
        wanted[i] = correlation(undelayed - i - fraction);
    std::array<float, Length> filter{};
    Eigen::Map<Eigen::VectorXf>(filter.data(), Length) =
        normal_equations.solve(wanted).template cast<float>();
    return filter;
}

} // namespace

delay_filter design_delay_filter(double fraction)
{
    return design<delay_filter_length, 1>(fraction);
}

fine_filter design_fine_filter(double fraction)
{
    return design<fine_length, phases>(fraction);
}

} // namespace gr::ulbc
