// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/preamble_detector.h"

#include <algorithm>

namespace gr::ulbc {

namespace {

//! On noise, a coefficient has an RMS value of sqrt(2 / samples).
double threshold_on_noise(const numerology& sizes, int rx)
{
    return 2.3 * std::sqrt(2.0 / (sizes.fft_size * rx));
}

//! On a narrow band, the usual threshold would miss bursts that can be decoded. So it
//! would with over four antennas, where one stream at the lowest MCS decodes under its
//! floor.
double faint_threshold(const numerology& sizes, int rx, double usual)
{
    const double narrow = std::clamp(0.1, 0.7 * usual, usual);
    return rx <= 4 ? narrow
                   : std::min(narrow,
                              std::max(0.7 * threshold_on_noise(sizes, rx), 0.24 / rx));
}

} // namespace

// A false alarm costs only a look at the header, so the threshold is low.
preamble_detector::preamble_detector(const numerology& sizes, int rx)
    : d_rx(rx), d_hop(sizes.fft_size / symbol_hops),
      d_threshold(std::max(threshold_on_noise(sizes, rx), 0.06)),
      d_faint_threshold(faint_threshold(sizes, rx, d_threshold))
{
}

void preamble_detector::restart(std::int64_t sample)
{
    d_hops = sample / d_hop;
    d_first_hop = d_hops + symbol_hops + spacing - 1;
    d_peak_hop = d_hops - ring;
    d_ring = {};
}

void preamble_detector::measure(const sample_view& view)
{
    constexpr int half = symbol_hops / 2;
    hop& now = before(0);
    view.sum(d_rx, d_hops * d_hop, d_hop, half * d_hop, now.raw);
    float dc_energy = 0;
    cfloat dc_correlation;
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        const cfloat sum = now.raw.sums[antenna];
        const cfloat mean = sum * (1 / static_cast<float>(d_hop));
        dc_energy += (mean * std::conj(sum)).real();
        dc_correlation += mean * std::conj(before(half).raw.sums[antenna]);
    }
    // The margin keeps the rounding error of pure DC from looking like a signal.
    now.energy = 1.0001F * now.raw.energy - dc_energy;
    now.correlation = now.raw.correlation - dc_correlation;
    for (int antenna = 0; antenna < d_rx && std::isfinite(now.energy); ++antenna)
        d_sums[antenna] += now.raw.sums[antenna];

    double energy = 0;
    std::complex<double> correlation;
    for (int i = 0; i < half; ++i) {
        energy += before(i).energy + before(half + i).energy;
        correlation += before(i).correlation;
    }
    now.coefficient = energy > 0 ? correlation * (2 / energy) : 0;
}

std::optional<preamble_candidate> preamble_detector::step(const sample_view& view)
{
    measure(view);
    const std::complex<double>& first = before(spacing).coefficient;
    const std::complex<double>& second = before(0).coefficient;
    const std::int64_t since_peak = d_hops - d_peak_hop;
    // The older one comes first: most hops then need not wait for the new one's division.
    const double least = d_faint_threshold * d_faint_threshold;
    const bool alike = d_hops >= d_first_hop && std::norm(first) > least &&
                       std::norm(second) > least &&
                       (first * std::conj(second)).real() < 0;

    std::optional<preamble_candidate> found;
    if (alike &&
        (since_peak > symbol_hops || std::norm(first - second) > std::norm(d_peak))) {
        d_peak = first - second;
        d_peak_hop = d_hops;
    } else if (since_peak == symbol_hops / 2) {
        found = {(d_peak_hop + 1 - symbol_hops - spacing) * d_hop,
                 std::arg(d_peak) / M_PI, std::abs(d_peak) / 2,
                 std::abs(d_peak) / 2 < 1.2 * d_threshold &&
                     d_faint_threshold < d_threshold};
    }
    ++d_hops;
    return found;
}

} // namespace gr::ulbc
