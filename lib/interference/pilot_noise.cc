// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/pilot_noise.h"

#include "common/median.h"
#include "common/sample_kernels.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

constexpr int cleaning_rounds = 3;
//! In subcarriers. A band is wider where it would have too few pilots for its antennas.
constexpr int narrowest_band = 25;
constexpr int weight_reach = 2;

pilot_noise measure_bands(const frame& layout,
                          const estimator& estimate,
                          const cfloat* const* grids,
                          int rx)
{
    const int subcarriers = layout.sizes().subcarriers;
    const int width =
        std::max(narrowest_band, 4 * rx * layout.pilot_spacing() / layout.tx());
    pilot_noise noise{0, std::vector<antenna_filter>(std::max(1, subcarriers / width)),
                      std::vector<float>(subcarriers, 1)};
    std::vector<noise_covariance> bands(noise.whiteners.size(), noise_covariance(rx));
    for_each_residual(layout, estimate.estimate(), grids, rx, 1,
                      [&](const pilot_comb&, int k, const cfloat* residual) {
                          bands[noise.band_of(k)].add(residual);
                      });
    std::vector<float> variances(bands.size());
    std::transform(bands.begin(), bands.end(), variances.begin(),
                   [](const noise_covariance& band) { return band.white_variance(); });
    noise.variance = std::max(median_of(variances),
                              static_cast<float>(1e-6 * estimate.signal_power()));
    for (std::size_t band = 0; band < bands.size(); ++band)
        noise.whiteners[band] = bands[band].whitener(noise.variance);
    return noise;
}

} // namespace

pilot_noise separate_pilot_noise(const frame& layout,
                                 estimator& estimate,
                                 const cfloat* const* grids,
                                 int rx,
                                 cfloat* const* scratch)
{
    const int subcarriers = layout.sizes().subcarriers;
    std::array<cfloat, max_rx> white;
    std::array<cfloat, max_rx> kept;
    for (int round = 0; round < cleaning_rounds; ++round) {
        const pilot_noise noise = measure_bands(layout, estimate, grids, rx);
        for_each_residual(layout, estimate.estimate(), grids, rx, 1,
                          [&](const pilot_comb& comb, int k, const cfloat* residual) {
                              const antenna_filter& whitener =
                                  noise.whiteners[noise.band_of(k)];
                              whitener.apply(residual, 1, white.data());
                              whitener.apply(white.data(), 1, kept.data());
                              const int at = comb.symbol * subcarriers + k;
                              for (int u = 0; u < rx; ++u)
                                  scratch[u][at] = grids[u][at] - residual[u] + kept[u];
                          });
        estimate.update(scratch);
    }

    pilot_noise noise = measure_bands(layout, estimate, grids, rx);
    std::vector<float> powers(subcarriers);
    std::vector<float> counts(subcarriers);
    for_each_residual(
        layout, estimate.estimate(), grids, rx, 1,
        [&](const pilot_comb&, int k, const cfloat* residual) {
            noise.whiteners[noise.band_of(k)].apply(residual, 1, white.data());
            const float power = measure_powers(white.data(), rx).sum / noise.variance;
            for (int j = std::max(k - weight_reach, 0);
                 j <= std::min(k + weight_reach, subcarriers - 1); ++j) {
                powers[j] += power;
                counts[j] += static_cast<float>(rx);
            }
        });
    for (int k = 0; k < subcarriers; ++k)
        if (powers[k] > counts[k] + 4 * std::sqrt(counts[k]))
            noise.weights[k] = std::sqrt(counts[k] / powers[k]);
    return noise;
}

} // namespace gr::ulbc
