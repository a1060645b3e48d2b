// SPDX-License-Identifier: GPL-3.0-or-later
#include "common/combine.h"
#include "common/median.h"
#include "common/sample_kernels.h"
#include "estimation/delay_domain.h"
#include "estimation/estimator.h"
#include "estimation/normal_equations.h"
#include "estimation/time_filter.h"

#include <boost/math/special_functions/gamma.hpp>

#include <algorithm>
#include <numeric>

namespace gr::ulbc {
namespace {

// Below these shares of the signal, single precision and leakage hide what is there.
constexpr double least_noise = 1e-6;
constexpr float weakest_tap = 1e-5F;
//! The pilot symbols are compared on every (fft_size / this)-th subcarrier: 36 or so.
constexpr int sparse_size = 64;

/*!
 * Wiener filtering in frequency and then in time, on statistics measured from the pilots.
 *
 * In frequency, all links share one delay profile: their mean periodogram. The taps that
 * stand out of its floor are fitted to the pilots by regularised least squares, which is
 * the Wiener filter over the whole band, edges and DC gap included. What the fit leaves
 * over is the noise. time_filter.h has the step in time.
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
          d_profile(d_domain.bins()), d_matched(d_snapshots * d_domain.taps()),
          d_gains(d_matched.size()), d_of_shape(d_domain.shapes()),
          d_early(sparse_size * links()),
          d_sparse(sparse_size,
                   fourier_transform::forward,
                   fourier_transform::planning::reproducible,
                   links()),
          d_synthesis(layout.sizes().fft_size, fourier_transform::forward)
    {
        for (int comb = 0; comb < combs(); ++comb)
            d_of_shape[d_domain.shape_of(comb)].push_back(comb);
    }

private:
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
        d_noise_variance = static_cast<float>(d_frame.tx() * noise);
        synthesise(choose_time_filter(compare_pilot_symbols(noise)));
    }

    //! Silence gives a zero channel, and NaN stays NaN.
    void give_up()
    {
        d_noise_variance = d_power < 1 ? 0 : NAN;
        std::fill_n(d_estimate.row(0), links() * d_frame.sizes().subcarriers,
                    d_noise_variance);
        d_estimate.still = true;
        d_estimate.noise.fill(d_noise_variance);
        d_estimate.weights.fill({1, 0});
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
        const float quartile =
            ranked_power({d_profile.data(), d_profile.size()}, d_domain.bins() / 4);
        return std::min(quartile / d_quartile, d_power);
    }

    //! Lists the taps, each with its ridge: the noise over the tap's expected power.
    void choose_taps(double noise)
    {
        const float peak =
            *std::max_element(d_profile.begin(), d_profile.begin() + d_domain.taps());
        const double threshold = std::max<double>(
            noise * (1 + 3 / std::sqrt(d_snapshots)), weakest_tap * peak);
        d_listed.clear();
        d_ridges.clear();
        for (int tap = 0; tap < d_domain.taps(); ++tap) {
            if (d_profile[tap] > threshold) {
                d_listed.push_back(tap);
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
            explained += solve(shape);
            if (shape == 0) // the shapes differ by one pilot at most
                d_freedom = count_freedom();
        }
        return (d_power * d_values - explained) /
               std::max(d_values - d_freedom * d_snapshots, 0.05 * d_values);
    }

    //! Finds the gains for the combs of one shape, and returns the energy that they
    //! account for. Real and imaginary parts are columns of their own.
    double solve(int shape)
    {
        const auto size = static_cast<int>(d_listed.size());
        const std::vector<int>& own = d_of_shape[shape];
        const double* gram = d_domain.gram(shape);
        const int* listed = d_listed.data();
        d_equations.reset(size, 2 * d_rx * static_cast<int>(own.size()));
        for (int i = 0; i < size; ++i) {
            double* row = d_equations.matrix(i);
            for (int j = i; j < size; ++j)
                row[j] = gram[listed[j] - listed[i]];
            row[i] += d_ridges[i];
            auto* side = reinterpret_cast<std::complex<double>*>(d_equations.sides(i));
            for (const int comb : own)
                for (int u = 0; u < d_rx; ++u)
                    *side++ =
                        d_matched[(comb * d_rx + u) * d_domain.taps() + d_listed[i]];
        }
        double explained = d_equations.solve();
        for (int i = 0; i < size; ++i) {
            const auto* gain =
                reinterpret_cast<const std::complex<double>*>(d_equations.sides(i));
            double energy = 0;
            for (const int comb : own) {
                const cfloat turn = d_domain.to_carrier(comb, d_listed[i]);
                cfloat* gains = &d_gains[i * d_snapshots + row_of(comb, 0)];
                for (int u = 0; u < d_rx; ++u, ++gain) {
                    gains[u * d_frame.tx()] = cfloat(*gain) * turn;
                    energy += std::norm(*gain);
                }
            }
            explained += d_ridges[i] * energy;
        }
        return explained;
    }

    //! The fit's effective degrees of freedom: the trace of its hat matrix.
    double count_freedom()
    {
        return static_cast<double>(d_ridges.size()) -
               std::inner_product(d_ridges.begin(), d_ridges.end(),
                                  d_equations.inverse_diagonal(), 0.0);
    }

    //! One pilot symbol's estimate on a few subcarriers, each with a row of all links.
    const cfloat* sample_band(int which, cfloat* out)
    {
        const int size = links();
        std::fill_n(d_sparse.in(), sparse_size * size, cfloat{});
        for (std::size_t i = 0; i < d_listed.size(); ++i) {
            const int place = d_domain.delay(d_listed[i]) & (sparse_size - 1);
            cfloat* folded = d_sparse.in() + place * size;
            std::transform(folded, folded + size, &d_gains[(2 * i + which) * size],
                           folded, std::plus<>());
        }
        return d_sparse.run(d_sparse.in(), out);
    }

    pilot_statistics compare_pilot_symbols(double noise)
    {
        const cfloat* early = sample_band(0, d_early.data());
        const cfloat* late = sample_band(1, nullptr);
        const int half = d_frame.sizes().subcarriers / 2 * sparse_size /
                         d_frame.sizes().fft_size * links();
        double power = 0;
        std::complex<double> cross;
        for (const int first : {0, sparse_size * links() - half}) {
            for (const cfloat* own : {early + first, late + first})
                power += correlate(own, own, half).real();
            cross += correlate(late + first, early + first, half);
        }
        const double count = 2 * half;
        return {power / (2 * count),
                cross / count,
                noise * d_freedom * d_snapshots / d_values,
                noise,
                least_noise * d_power,
                links()};
    }

    void synthesise(const time_filter& filter)
    {
        d_estimate.still = filter.still;
        d_estimate.weights = filter.weights;
        for (int symbol = 0; symbol < numerology::symbols; ++symbol)
            d_estimate.noise[symbol] =
                d_noise_variance +
                static_cast<float>(d_frame.tx() * filter.error[symbol]);
        const std::array to_mean{
            0.5F * std::conj(d_estimate.turn(frame::pilot_symbols[0])),
            0.5F * std::conj(d_estimate.turn(frame::pilot_symbols[1]))};
        for (std::size_t i = 0; filter.still && i < d_listed.size(); ++i) {
            cfloat* both = &d_gains[i * d_snapshots];
            combine(to_mean.data(), both, 2, links(), both);
        }
        const int size = d_synthesis.size();
        const int half = d_frame.sizes().subcarriers / 2;
        const auto write_taps = [&](auto gain_of) {
            for (std::size_t i = 0; i < d_listed.size(); ++i) {
                const int delay = d_domain.delay(d_listed[i]);
                d_synthesis.in()[delay < 0 ? delay + size : delay] = gain_of(i);
            }
        };
        for (int row = 0; row < (filter.still ? 1 : 2) * links(); ++row) {
            write_taps([&](std::size_t i) { return d_gains[i * d_snapshots + row]; });
            const cfloat* bins = d_synthesis.run();
            std::copy_n(bins + 1, half,
                        std::copy_n(bins + size - half, half, d_estimate.row(row)));
        }
        write_taps([](std::size_t) { return cfloat{}; });
    }

    delay_domain d_domain;
    const int d_snapshots; // combs as each receive antenna sees them
    const double d_quartile;

    double d_freedom = 0;
    std::vector<float> d_profile;
    std::vector<cfloat> d_matched; // by snapshot and tap
    volk::vector<cfloat> d_gains;  // by listed tap, and then as the estimate's rows are
    std::vector<int> d_listed;
    std::vector<double> d_ridges;
    std::vector<std::vector<int>> d_of_shape; // the combs
    normal_equations d_equations;
    volk::vector<cfloat> d_early;
    fourier_transform d_sparse; // of all links side by side
    fourier_transform d_synthesis;
};

} // namespace

std::unique_ptr<estimator> make_wiener_estimator(const frame& layout, int rx)
{
    return std::make_unique<wiener_estimator>(layout, rx);
}

} // namespace gr::ulbc
