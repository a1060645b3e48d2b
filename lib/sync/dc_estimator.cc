// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/dc_estimator.h"

#include <algorithm>

namespace gr::ulbc {

dc_estimator::dc_estimator(const numerology& sizes, int rx, int silence)
    : d_sizes(sizes), d_rx(rx), d_silence(silence)
{
}

dc_estimator::mean
dc_estimator::measure(const sample_view& view, std::int64_t first, std::int64_t end) const
{
    const auto count = static_cast<int>(end - first);
    lag_sums sums{};
    view.sum(d_rx, first, count, 0, sums);
    // The margin is for rounding errors, where there is DC alone.
    mean found{{}, 1.00001 * sums.energy / count, 1.0 * count};
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        found.values[antenna] = sums.sums[antenna] / static_cast<float>(count);
        found.power -= std::norm(found.values[antenna]);
    }
    return found;
}

// The burst before may have echoes, and this one an early path.
void dc_estimator::start_burst(const sample_view& view,
                               std::int64_t start,
                               std::int64_t now)
{
    const std::int64_t end = start - d_sizes.guard() / 4;
    d_before = std::min(measure(view, start - d_silence + d_sizes.guard(), end),
                        measure(view, start - d_sizes.fft_size / 2 - d_silence, end),
                        [](const mean& a, const mean& b) {
                            return a.power / a.count < b.power / b.count;
                        });
    d_head = measure(view, start, now);
    d_start = start;
}

std::array<cfloat, max_rx> dc_estimator::estimate(const stream_sums& since) const
{
    const auto count = static_cast<double>(since.end - d_start);
    std::array<cfloat, max_rx> dc{};
    double difference = 0;
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        dc[antenna] =
            cfloat((d_head.count * std::complex<double>(d_head.values[antenna]) +
                    since.sums[antenna]) /
                   count);
        difference += std::norm(dc[antenna] - d_before.values[antenna]);
    }
    const double own_error =
        d_head.power / count * d_sizes.fft_size / d_sizes.subcarriers;
    const double error = own_error + d_before.power / d_before.count;
    if (!(difference < 4 * error))
        return dc;
    for (int antenna = 0; antenna < d_rx; ++antenna)
        dc[antenna] += static_cast<float>(own_error / error) *
                       (d_before.values[antenna] - dc[antenna]);
    return dc;
}

} // namespace gr::ulbc
