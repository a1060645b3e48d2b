// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/time_filter.h"

#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/tools/roots.hpp>

#include <algorithm>

namespace gr::ulbc {
namespace {

constexpr int early = frame::pilot_symbols[0];
constexpr int late = frame::pilot_symbols[1];
constexpr double gap = late - early;

//! The share of the noise that a still estimate may add: 0.02 dB.
constexpr double tolerated_loss = 0.004;
//! In radians between the pilot symbols. With one link and one path, fast fading can look
//! like a larger turn, and the tracker leaves far less of a carrier offset.
constexpr double largest_turn = 0.3;

double bessel_j0(double x)
{
    using plain_double =
        boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    return boost::math::cyl_bessel_j(0, x, plain_double());
}

//! The x before J0's first zero at which it has this value.
double inverse_j0(double value)
{
    if (std::isnan(value))
        return 0;
    constexpr double highest = 2.4;
    const double wanted = std::clamp(value, bessel_j0(highest) + 1e-12, 1 - 1e-12);
    return boost::math::tools::bisect(
               [wanted](double x) { return bessel_j0(x) - wanted; }, 0.0, highest,
               [](double low, double high) { return high - low <= 1e-4; })
        .first;
}

//! The variance of the channel's change between the pilot symbols, without their common
//! phase and their errors.
double change_of(const pilot_statistics& found)
{
    return std::max(2 * (found.power - std::abs(found.cross) - found.error), 0.0);
}

//! A filter would find the share change / (change + 2 error) of the change. On average, a
//! data symbol sees a quarter of that variance.
bool is_still(const pilot_statistics& found)
{
    const double change = change_of(found);
    return std::abs(std::arg(found.cross)) < largest_turn &&
           change * change <=
               4 * tolerated_loss * found.noise * (change + 2 * found.error);
}

time_filter turning_mean(const pilot_statistics& found)
{
    time_filter filter{true, {}, {}};
    for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
        const double from_middle = (symbol - (early + late) / 2.0) / gap;
        const cfloat turn(std::polar(1.0, from_middle * std::arg(found.cross)));
        filter.weights[symbol] = {turn.real(), turn.imag()};
        filter.error[symbol] =
            found.error / 2 + change_of(found) * from_middle * from_middle;
    }
    return filter;
}

time_filter wiener_filter(const pilot_statistics& found)
{
    const double signal =
        std::max({found.power - found.error, found.error, found.least_signal});
    // With few antenna pairs the Doppler estimate is noisy, as a deep fade looks like
    // fast variation. So cap it, the lower the fewer pairs there are.
    const double width =
        std::min(inverse_j0(found.cross.real() / signal), 1 + 0.2 * found.links) / gap;

    const double own = 1 + std::max(found.error / signal, 1e-9);
    const double shared = bessel_j0(width * gap);
    time_filter filter{false, {}, {}};
    for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
        const double r0 = bessel_j0(width * std::abs(symbol - early));
        const double r1 = bessel_j0(width * std::abs(symbol - late));
        const double w0 = (own * r0 - shared * r1) / (own * own - shared * shared);
        const double w1 = (own * r1 - shared * r0) / (own * own - shared * shared);
        filter.weights[symbol] = {static_cast<float>(w0), static_cast<float>(w1)};
        filter.error[symbol] = signal * std::max(1 - w0 * r0 - w1 * r1, 0.0);
    }
    return filter;
}

} // namespace

time_filter choose_time_filter(const pilot_statistics& found)
{
    return is_still(found) ? turning_mean(found) : wiener_filter(found);
}

} // namespace gr::ulbc
