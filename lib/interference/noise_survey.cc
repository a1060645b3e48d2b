// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/noise_survey.h"

#include "common/antenna_buffers.h"
#include "common/median.h"
#include "common/sample_kernels.h"

#include <algorithm>

namespace gr::ulbc {

noise_survey::noise_survey(const frame& layout,
                           const channel_estimate& estimate,
                           const cfloat* const* grids,
                           int rx,
                           float negligible,
                           int pilots)
    : d_rx(rx), d_covariance(rx)
{
    const int subcarriers = layout.sizes().subcarriers;
    const int all = 2 * subcarriers * layout.tx() / layout.pilot_spacing();
    std::array<float, cells> counts{};
    const int step = std::max(1, all / pilots);
    const antenna_buffers residuals(rx, all / step + 2 * layout.combs().size());
    int count = 0;
    for_each_residual(layout, estimate, grids, rx, step,
                      [&](const pilot_comb& comb, int k, const cfloat* residual) {
                          const int cell =
                              (comb.symbol == frame::pilot_symbols[0] ? 0 : bands) +
                              k * bands / subcarriers;
                          ++counts[cell];
                          for (int u = 0; u < rx; ++u) {
                              d_powers[u][cell] += std::norm(residual[u]);
                              residuals[u][count] = residual[u];
                          }
                          ++count;
                      });
    d_covariance.add_rows(residuals.data(), count);

    const int data_symbol = layout.length().is_short() ? 3 : 0;
    float weakest = INFINITY;
    for (int u = 0; u < rx; ++u)
        if (const float power =
                measure_powers(grids[u] + data_symbol * subcarriers, subcarriers).sum;
            power > 0)
            weakest = std::min(weakest, power / static_cast<float>(subcarriers));
    d_negligible = negligible * weakest;
    for (int u = 0; u < rx; ++u) {
        if (!std::isnormal(d_covariance.at(u, u).real()))
            continue;
        for (int cell = 0; cell < cells; ++cell)
            d_powers[u][cell] =
                d_powers[u][cell] / std::max(counts[cell], 1.0F) + d_negligible;
        d_variances[u] = ranked_power({d_powers[u].data(), cells}, cells / 2);
    }
}

// A median's relative standard error is 1.25 / sqrt(count), and a mean's 1 / sqrt(count).
bool noise_survey::differs_between_antennas() const
{
    float least = INFINITY;
    float most = 0;
    for (int u = 0; u < d_rx; ++u) {
        least = d_variances[u] > 0 ? std::min(least, d_variances[u]) : least;
        most = std::max(most, d_variances[u]);
    }
    return most > least * std::max(1 + 7 / std::sqrt(d_covariance.count()), 1.15);
}

bool noise_survey::coloured() const
{
    const double count = d_covariance.count();
    const auto power = [this](int u) {
        return double{d_covariance.at(u, u).real()} + d_negligible;
    };
    for (int u = 0; u < d_rx; ++u)
        for (int v = 0; v < u; ++v)
            if (std::norm(std::complex<double>(d_covariance.at(u, v))) >
                std::max(0.04, 16 / count) * power(u) * power(v))
                return true;
    for (int cell = 0; cell < cells; ++cell) {
        double sum = 0;
        for (int u = 0; u < d_rx; ++u)
            sum += d_variances[u] > 0 ? d_powers[u][cell] / d_variances[u] : 1;
        if (sum > d_rx * (1.3 + 6 / std::sqrt(count / cells * d_rx)))
            return true;
    }
    return false;
}

} // namespace gr::ulbc
