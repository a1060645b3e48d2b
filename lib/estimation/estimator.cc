// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/estimator.h"

#include "common/combine.h"

#include <Eigen/Core>

namespace gr::ulbc {

std::unique_ptr<estimator> estimator::make(estimator_kind kind, const frame& layout, int rx)
{
    return kind == estimator_kind::linear ? make_linear_estimator(layout, rx) : make_wiener_estimator(layout, rx);
}

estimator::estimator(const frame& layout, int rx)
    : d_frame(layout), d_rx(rx), d_estimates(layout.sizes().subcarriers * 2 * links()),
      d_comb_size(layout.sizes().subcarriers / layout.pilot_spacing() + 2),
      d_observed(combs() * rx * d_comb_size)
{
    for (const pilot_comb& comb : layout.combs())
        d_values += static_cast<double>(comb.values.size()) * rx;
}

void estimator::update(const cfloat* const* grids)
{
    const float inverse_energy = 1 / static_cast<float>(d_frame.tx());
    d_power = 0;
    for (int c = 0; c < combs(); ++c) {
        const pilot_comb& comb = d_frame.combs()[c];
        for (int antenna = 0; antenna < d_rx; ++antenna) {
            const cfloat* row = grids[antenna] + comb.symbol * d_frame.sizes().subcarriers;
            cfloat* out = observed(c, antenna);
            for (std::size_t i = 0; i < comb.values.size(); ++i)
                out[i] = row[comb.subcarriers[i]] * std::conj(comb.values[i]) * inverse_energy;
            d_power += Eigen::Map<Eigen::VectorXf>(reinterpret_cast<float*>(out), 2 * static_cast<int>(comb.values.size())).cast<double>().squaredNorm() / d_values;
        }
    }
    interpolate();
}

void estimator::fill(int first, int count, cfloat* h, float* noise) const
{
    const int size = links();
    for (int i = 0; i < count; ++i) {
        const element at = d_frame.data()[first + i];
        combine(d_weights[at.symbol].data(), &d_estimates[at.subcarrier * 2 * size], 2, size, h + i * size);
        noise[i] = d_symbol_noise[at.symbol];
    }
}

} // namespace gr::ulbc
