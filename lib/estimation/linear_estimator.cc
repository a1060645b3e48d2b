// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/estimator.h"

namespace gr::ulbc {
namespace {

//! The paper's estimator: straight lines between pilots, continued past the outer ones.
class linear_estimator : public estimator
{
public:
    linear_estimator(const frame& layout, int rx) : estimator(layout, rx)
    {
        d_estimate.noise_has_curvature = true;
        const auto [early, late] = frame::pilot_symbols;
        for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
            const float share =
                static_cast<float>(symbol - early) / static_cast<float>(late - early);
            d_estimate.weights[symbol] = {1 - share, share};
        }
    }

private:
    void interpolate() override
    {
        for (int comb = 0; comb < combs(); ++comb)
            join_pilots(comb);
        d_noise_variance = measure_noise();

        // Interpolation carries the pilots' noise into the estimate. The modelling error
        // from the channel's curvature is not included.
        const auto spacing = static_cast<float>(d_frame.pilot_spacing());
        const float carried = (2 + 1 / (spacing * spacing)) / 3;
        for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
            const auto [early, late] = d_estimate.weights[symbol];
            d_estimate.noise[symbol] =
                d_noise_variance * (1 + carried * (early * early + late * late));
        }
    }

    //! Where subcarrier `at` lies on the way from `from` to `to`, allowing for DC.
    float share_of_way(int from, int at, int to) const
    {
        const numerology& sizes = d_frame.sizes();
        return static_cast<float>(sizes.frequency(at) - sizes.frequency(from)) /
               static_cast<float>(sizes.frequency(to) - sizes.frequency(from));
    }

    void join_pilots(int comb)
    {
        const std::vector<int>& pilots = d_frame.combs()[comb].subcarriers;
        std::size_t left = 0;
        for (int k = 0; k < d_frame.sizes().subcarriers; ++k) {
            if (k > pilots[left + 1] && left + 2 < pilots.size())
                ++left;
            const float share = share_of_way(pilots[left], k, pilots[left + 1]);
            for (int antenna = 0; antenna < d_rx; ++antenna) {
                const cfloat* y = observed(comb, antenna) + left;
                d_estimate.row(row_of(comb, antenna))[k] = y[0] + share * (y[1] - y[0]);
            }
        }
    }

    //! From how far each pilot is off the line through its neighbours.
    float measure_noise()
    {
        double sum = 0;
        double expected = 0;
        for (int comb = 0; comb < combs(); ++comb) {
            const std::vector<int>& pilots = d_frame.combs()[comb].subcarriers;
            for (std::size_t i = 1; i + 1 < pilots.size(); ++i) {
                const float share = share_of_way(pilots[i - 1], pilots[i], pilots[i + 1]);
                for (int antenna = 0; antenna < d_rx; ++antenna) {
                    const cfloat* y = observed(comb, antenna) + i;
                    sum += std::norm(y[0] - (1 - share) * y[-1] - share * y[1]);
                    expected += 1 + (1 - share) * (1 - share) + share * share;
                }
            }
        }
        return static_cast<float>(d_frame.tx() * sum / expected);
    }
};

} // namespace

std::unique_ptr<estimator> make_linear_estimator(const frame& layout, int rx)
{
    return std::make_unique<linear_estimator>(layout, rx);
}

} // namespace gr::ulbc
