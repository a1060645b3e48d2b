// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/channel_history.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

constexpr int mixed_estimates = 8;
//! As many as link_adapter looks at subcarriers, so that it sees each estimate equally
//! often.
constexpr int band_parts = 120;
//! Independent Rayleigh gains differ by 1 - pi/4 = 0.21. On EVA at 2x2, 5 MHz and 10 dB,
//! the latest estimate gave 16% more goodput at 1 km/h, and the mix 12% more at 3 km/h.
constexpr double most_change = 0.05;

//! Of the magnitudes, because each burst has a phase and a delay of its own.
double change_between(const std::vector<cfloat>& before, const std::vector<cfloat>& after)
{
    double difference = 0;
    double power = 0;
    for (std::size_t i = 0; i < before.size(); ++i) {
        const double a = std::sqrt(std::norm(before[i]));
        const double b = std::sqrt(std::norm(after[i]));
        difference += (a - b) * (a - b);
        power += a * a + b * b;
    }
    return power > 0 ? difference / power : 0;
}

} // namespace

const std::vector<cfloat>& channel_history::add(std::vector<cfloat> h)
{
    // The first estimates each get an equal share.
    const auto shares =
        static_cast<int>(std::min<std::int64_t>(d_count + 1, mixed_estimates));
    if (d_count > 0)
        d_change += (change_between(d_latest, h) - d_change) / shares;
    d_mixed.resize(h.size());
    const std::size_t links = h.size() / d_subcarriers;
    for (int k = 0; k < d_subcarriers; ++k)
        if (k * band_parts / d_subcarriers % shares == d_count % shares)
            std::copy_n(&h[k * links], links, &d_mixed[k * links]);
    ++d_count;
    d_latest = std::move(h);
    return is_mixing() ? d_mixed : d_latest;
}

bool channel_history::is_mixing() const { return d_change > most_change; }

} // namespace gr::ulbc
