// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/stream_whitener.h"

#include "sync/preamble.h"

#include <numeric>

namespace gr::ulbc {
namespace {

//! A preamble that is so pure, at an SINR of 10 dB, gives its CFO and timing as it is.
constexpr double pure_enough = 0.9;

} // namespace

stream_whitener::stream_whitener(const numerology& sizes, int rx, int longest)
    : d_sizes(sizes), d_rx(rx), d_probe_count(std::clamp(16 * rx, 64, sizes.fft_size)),
      d_probes(rx, d_probe_count), d_white(rx, longest)
{
}

std::optional<antenna_filter> stream_whitener::filter_for_probes()
{
    for (int u = 0; u < d_rx; ++u) { // DC is no interferer
        cfloat* probes = d_probes[u];
        const cfloat mean = std::reduce(probes, probes + d_probe_count) /
                            static_cast<float>(d_probe_count);
        std::for_each_n(probes, d_probe_count, [mean](cfloat& value) { value -= mean; });
    }
    noise_covariance covariance(d_rx);
    covariance.add_rows(d_probes.data(), d_probe_count);
    if (!covariance.has_quiet_direction())
        return {};
    return covariance.full_whitener();
}

std::optional<antenna_filter>
stream_whitener::blind_filter(const sample_view& view, std::int64_t first, int count)
{
    if (d_rx == 1)
        return {};
    const int step = count / d_probe_count;
    for (int u = 0; u < d_rx; ++u)
        for (int i = 0; i < d_probe_count; ++i)
            d_probes[u][i] = view.at(u, first)[i * step];
    return filter_for_probes();
}

std::optional<antenna_filter>
stream_whitener::filter_beside(const sample_view& view,
                               const preamble_candidate& preamble)
{
    if (d_rx == 1 || preamble.purity > pure_enough)
        return {};
    const int half = d_sizes.fft_size / 2;
    const int count = d_probe_count / preamble::symbols;
    const int step = half / count;
    const cfloat turn(std::polar(1.0, M_PI * preamble.carrier_offset));
    for (int u = 0; u < d_rx; ++u) {
        const cfloat* first = view.at(u, preamble.window);
        const cfloat* second = first + preamble::symbol_samples(d_sizes);
        const cfloat dc = std::reduce(first, second + 2 * half) /
                          static_cast<float>(second + 2 * half - first);
        for (int i = 0; i < count; ++i, first += step, second += step) {
            d_probes[u][i] = (first[half] - dc) - turn * (first[0] - dc);
            d_probes[u][count + i] = (second[half] - dc) + turn * (second[0] - dc);
        }
    }
    return filter_for_probes();
}

sample_view stream_whitener::apply(const antenna_filter& filter,
                                   const sample_view& view,
                                   std::int64_t first,
                                   int count)
{
    std::array<const cfloat*, max_rx> streams{};
    for (int u = 0; u < d_rx; ++u)
        streams[u] = view.at(u, first);
    filter.apply_to_rows(streams.data(), count, d_white.data());
    return {d_white.data(), first, first + count};
}

} // namespace gr::ulbc
