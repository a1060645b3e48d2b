// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/band_synthesis.h"
#include "estimation/delay_domain.h"
#include "estimation/estimator.h"

#include <Eigen/Cholesky>
#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/tools/roots.hpp>

#include <algorithm>
#include <numeric>

namespace gr::ulbc {
namespace {

// Below these shares of the signal, single precision and leakage hide what is there.
constexpr double least_noise = 1e-6;
constexpr float weakest_tap = 1e-5F;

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

/*!
 * Wiener filtering in frequency and then in time, on statistics measured from the pilots.
 *
 * In frequency, all links share one delay profile: their mean periodogram. The taps that
 * stand out of its floor are fitted to the pilots by regularised least squares, which is
 * the Wiener filter over the whole band, edges and DC gap included. What the fit leaves
 * over is the noise. In time, the correlation of the two pilot symbols gives the width of
 * a Jakes spectrum. It is centred on zero, because one subframe is too short to
 * separate a Doppler shift from fading.
 *
 * Powers are those of one link's least-squares values.
 */
class wiener_estimator : public estimator
{
public:
    wiener_estimator(const frame& layout, int rx)
        : estimator(layout, rx), d_domain(layout), d_snapshots(combs() * rx),
          d_quartile(boost::math::gamma_p_inv(static_cast<double>(d_snapshots), 0.25) /
                     d_snapshots),
          d_profile(d_domain.bins()), d_sorted(d_domain.bins()),
          d_matched(d_snapshots * d_domain.taps()), d_gains(d_matched.size()),
          d_square(d_domain.taps() * d_domain.taps()), d_inverse(d_square.size()),
          d_sides(2 * d_matched.size()), d_synthesis(layout.sizes(), d_snapshots)
    {
    }

private:
    using matrix = Eigen::Map<Eigen::MatrixXd>;

    void interpolate() override
    {
        measure();
        if (!(d_power > 1e-30 && d_power < 1e30))
            return give_up();

        // On a narrow band, leakage lifts the periodogram's floor above the noise; the
        // fit then shows it.
        double noise = profile_floor();
        for (int round = 0; round < 4; ++round) {
            const double assumed = std::max(noise, least_noise * d_power);
            choose_taps(assumed);
            noise = std::max(fit(), least_noise * d_power);
            if (noise > 0.6 * assumed)
                break;
        }
        d_synthesis.run(d_delays, d_gains.data(), d_estimates.data());
        d_noise_variance = static_cast<float>(d_frame.tx() * noise);
        filter_in_time(noise * d_freedom * d_snapshots / d_values);
    }

    //! Silence gives a zero channel, and NaN stays NaN.
    void give_up()
    {
        d_noise_variance = d_power < 1 ? 0 : NAN;
        std::fill(d_estimates.begin(), d_estimates.end(), d_noise_variance);
        d_symbol_noise.fill(d_noise_variance);
        d_weights.fill({0.5F, 0.5F});
    }

    void measure()
    {
        std::fill(d_profile.begin(), d_profile.end(), 0.0F);
        for (int snapshot = 0; snapshot < d_snapshots; ++snapshot) {
            const int comb = snapshot / d_rx;
            const cfloat* values = observed(comb, snapshot % d_rx);
            d_domain.analyse(comb, values, &d_matched[snapshot * d_domain.taps()],
                             d_profile.data());
        }
        for (float& power : d_profile)
            power /= static_cast<float>(d_snapshots);
    }

    //! Noise bins follow a gamma law, and at least a quarter of all bins are noise.
    double profile_floor()
    {
        d_sorted = d_profile;
        const auto quartile = d_sorted.begin() + static_cast<int>(d_sorted.size()) / 4;
        std::nth_element(d_sorted.begin(), quartile, d_sorted.end());
        return std::min(*quartile / d_quartile, d_power);
    }

    //! Lists the taps, each with its ridge: the noise over the tap's expected power.
    void choose_taps(double noise)
    {
        const float peak =
            *std::max_element(d_profile.begin(), d_profile.begin() + d_domain.taps());
        const double threshold = std::max<double>(
            noise * (1 + 3 / std::sqrt(d_snapshots)), weakest_tap * peak);
        d_listed.clear();
        d_delays.clear();
        d_ridges.clear();
        for (int tap = 0; tap < d_domain.taps(); ++tap) {
            if (d_profile[tap] > threshold) {
                d_listed.push_back(tap);
                d_delays.push_back(d_domain.delay(tap));
                d_ridges.push_back(d_profile[tap] - noise);
            }
        }
        const double excess = std::accumulate(d_ridges.begin(), d_ridges.end(), 0.0);
        const double signal = std::max(d_power - noise, 0.05 * d_power);
        for (double& ridge : d_ridges)
            ridge = noise * excess / (signal * ridge);
    }

    //! Fits the listed taps to every comb, and returns the variance of what is left.
    double fit()
    {
        const auto size = static_cast<int>(d_listed.size());
        double explained = 0;
        d_freedom = 0;
        for (int shape = 0; shape < d_domain.shapes() && size > 0; ++shape) {
            matrix normal(d_square.data(), size, size);
            for (int j = 0; j < size; ++j) {
                for (int i = j; i < size; ++i)
                    normal(i, j) = d_domain.gram(shape, d_listed[i], d_listed[j]);
                normal(j, j) += d_ridges[j];
            }
            const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factor(normal);
            explained += solve(shape, factor);
            if (shape == 0) // the shapes differ by one pilot at most
                d_freedom = count_freedom(factor);
        }
        return (d_power * d_values - explained) /
               std::max(d_values - d_freedom * d_snapshots, 0.05 * d_values);
    }

    //! Finds the gains for the combs of one shape, and returns the
    //! energy they account for.
    template <class Factor>
    double solve(int shape, const Factor& factor)
    {
        const auto size = static_cast<int>(d_listed.size());
        const auto for_each_side = [&](auto action) {
            int column = 0;
            for (int snapshot = 0; snapshot < d_snapshots; ++snapshot) {
                if (d_domain.shape_of(snapshot / d_rx) != shape)
                    continue;
                double* real = &d_sides[column * size];
                for (int i = 0; i < size; ++i)
                    action(snapshot, i, real[i], real[size + i]);
                column += 2;
            }
            return column;
        };
        const int columns =
            for_each_side([&](int snapshot, int i, double& real, double& imag) {
                const cfloat matched =
                    d_matched[snapshot * d_domain.taps() + d_listed[i]];
                real = matched.real();
                imag = matched.imag();
            });
        matrix sides(d_sides.data(), size, columns);
        factor.matrixL().solveInPlace(sides);
        double explained = sides.squaredNorm();
        factor.matrixU().solveInPlace(sides);
        for_each_side([&](int snapshot, int i, double real, double imag) {
            const int comb = snapshot / d_rx;
            d_gains[i * d_snapshots + column_of(comb, snapshot % d_rx)] =
                cfloat(std::complex<double>(real, imag)) *
                d_domain.to_carrier(comb, d_listed[i]);
            explained += d_ridges[i] * (real * real + imag * imag);
        });
        return explained;
    }

    //! The fit's effective degrees of freedom: the trace of its hat matrix.
    template <class Factor>
    double count_freedom(const Factor& factor)
    {
        const auto size = static_cast<int>(d_listed.size());
        matrix inverse(d_inverse.data(), size, size);
        inverse.setIdentity();
        factor.matrixL().solveInPlace(inverse);
        double freedom = size;
        for (int i = 0; i < size; ++i)
            freedom -= d_ridges[i] * inverse.col(i).squaredNorm();
        return freedom;
    }

    //! `error` is the variance of the estimates at the pilot symbols.
    void filter_in_time(double error)
    {
        double cross = 0;
        double power = 0;
        int count = 0;
        const int step = std::max(1, d_frame.sizes().subcarriers / 100);
        for (int k = 0; k < d_frame.sizes().subcarriers; k += step) {
            const cfloat* early = &d_estimates[k * 2 * links()];
            for (const cfloat* end = early + links(); early != end; ++early, ++count) {
                cross += (early[links()] * std::conj(*early)).real();
                power += (std::norm(*early) + std::norm(early[links()])) / 2;
            }
        }
        const double signal =
            std::max({power / count - error, error, least_noise * d_power});
        const auto [first, second] = frame::pilot_symbols;
        const double gap = second - first;
        // With few antenna pairs the Doppler estimate is noisy, as a deep fade looks like
        // fast variation. So cap it, the lower the fewer pairs there are.
        const double width =
            std::min(inverse_j0(cross / count / signal), 1 + 0.2 * links()) / gap;

        const double own = 1 + std::max(error / signal, 1e-9);
        const double shared = bessel_j0(width * gap);
        for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
            const double r0 = bessel_j0(width * std::abs(symbol - first));
            const double r1 = bessel_j0(width * std::abs(symbol - second));
            const double w0 = (own * r0 - shared * r1) / (own * own - shared * shared);
            const double w1 = (own * r1 - shared * r0) / (own * own - shared * shared);
            d_weights[symbol] = {static_cast<float>(w0), static_cast<float>(w1)};
            const double left = signal * std::max(1 - w0 * r0 - w1 * r1, 0.0);
            d_symbol_noise[symbol] =
                d_noise_variance + static_cast<float>(d_frame.tx() * left);
        }
    }

    delay_domain d_domain;
    const int d_snapshots; // combs as each receive antenna sees them
    const double d_quartile;

    double d_freedom = 0;
    std::vector<float> d_profile, d_sorted;
    std::vector<cfloat> d_matched; // by snapshot and tap
    volk::vector<cfloat> d_gains;  // by listed tap, and then as the estimates are
    std::vector<int> d_listed, d_delays;
    std::vector<double> d_ridges;
    volk::vector<double> d_square, d_inverse, d_sides;
    band_synthesis d_synthesis;
};

} // namespace

std::unique_ptr<estimator> make_wiener_estimator(const frame& layout, int rx)
{
    return std::make_unique<wiener_estimator>(layout, rx);
}

} // namespace gr::ulbc
