// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/estimator.h"

#include "common/sample_kernels.h"

namespace gr::ulbc {

std::unique_ptr<estimator>
estimator::make(estimator_kind kind, const frame& layout, int rx)
{
    return kind == estimator_kind::linear ? make_linear_estimator(layout, rx)
                                          : make_wiener_estimator(layout, rx);
}

estimator::estimator(const frame& layout, int rx)
    : d_frame(layout), d_rx(rx), d_estimate(layout, rx),
      d_comb_size(layout.sizes().subcarriers / layout.pilot_spacing() + 2),
      d_observed(combs() * rx * d_comb_size)
{
    for (const pilot_comb& comb : layout.combs())
        d_values += static_cast<double>(comb.values.size()) * rx;
}

void estimator::update(const cfloat* const* grids)
{
    d_power = 0;
    for (int c = 0; c < combs(); ++c) {
        const pilot_comb& comb = d_frame.combs()[c];
        for (int antenna = 0; antenna < d_rx; ++antenna) {
            const cfloat* row =
                grids[antenna] + comb.symbol * d_frame.sizes().subcarriers;
            cfloat* out = observed(c, antenna);
            const auto count = static_cast<int>(comb.values.size());
            comb.observe(row, out);
            d_power += measure_powers(out, count).sum / d_values;
        }
    }
    interpolate();
}

} // namespace gr::ulbc
