// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/symbol_whitener.h"

#include "common/sample_kernels.h"

#include <numeric>

namespace gr::ulbc {
namespace {

//! About so many vectors of a symbol show its phase, and whether the pilots' noise fits
//! it.
constexpr int probed_vectors = 100;
constexpr float worst_fit = 1.35F;
constexpr int decision_rounds = 4;

} // namespace

symbol_whitener::symbol_whitener(const frame& layout, const detector_shape& shape)
    : d_frame(layout), d_shape(shape), d_detector(shape.tx, shape.rx, shape.modulation),
      d_h(layout.sizes().subcarriers * shape.rx * shape.tx),
      d_r(layout.sizes().subcarriers * shape.rx), d_turned(d_r.size()),
      d_symbols(layout.sizes().subcarriers * shape.tx)
{
    const std::vector<resource_element>& elements = layout.data();
    for (int i = 0; i < static_cast<int>(elements.size()); ++i)
        d_vectors_of[elements[i].symbol].push_back(i);
}

//! Takes the first so many of the symbol's vectors, which are spread over the band.
void symbol_whitener::filter(const pilot_noise& noise,
                             const cfloat* h,
                             const cfloat* r,
                             int most)
{
    const int rx = d_shape.rx;
    const int links = rx * d_shape.tx;
    d_count = std::min(most, static_cast<int>(d_vectors->size()));
    for (int i = 0; i < d_count; ++i) {
        const int vector = (*d_vectors)[i];
        const int k = d_frame.data()[vector].subcarrier;
        const antenna_filter& whitener = noise.whiteners[noise.band_of(k)];
        whitener.apply(h + vector * links, d_shape.tx, &d_h[i * links]);
        whitener.apply(r + vector * rx, 1, &d_r[i * rx]);
        const auto weigh = [weight = noise.weights[k]](cfloat& value) {
            value *= weight;
        };
        std::for_each_n(&d_h[i * links], links, weigh);
        std::for_each_n(&d_r[i * rx], rx, weigh);
    }
}

//! Hard decisions on the filtered vectors, turned back by this phase.
symbol_whitener::fit symbol_whitener::decide(float phase)
{
    const int tx = d_shape.tx;
    const int rows = d_count * d_shape.rx;
    std::transform(
        d_r.begin(), d_r.begin() + rows, d_turned.begin(),
        [turn = std::polar(1.0F, -phase)](cfloat value) { return value * turn; });
    d_nodes += d_detector
                   .detect({std::size_t(d_count), d_h.data(), d_turned.data()},
                           {d_symbols.data()})
                   .nodes;
    float residual = 0;
    cfloat correlation;
    for (int row = 0; row < rows; ++row) {
        const cfloat* h = &d_h[row * tx];
        const cfloat expected =
            std::inner_product(h, h + tx, &d_symbols[row / d_shape.rx * tx], cfloat{});
        residual += std::norm(d_turned[row] - expected);
        correlation += d_turned[row] * std::conj(expected);
    }
    return {residual / static_cast<float>(rows), phase + std::arg(correlation)};
}

//! Decisions pull in only a fraction of the angle between neighbouring points. So where
//! they fit badly, the quarter turn after which a QAM repeats is searched first.
float symbol_whitener::find_phase(float likely, float variance)
{
    const fit unturned = decide(likely);
    fit best = unturned;
    if (unturned.residual > worst_fit * variance) {
        const int steps = bits_per_symbol(d_shape.modulation) * 3 / 2;
        for (int step = -steps; step <= steps; ++step) {
            const fit turned =
                decide(likely + static_cast<float>(M_PI / 4 * step / (steps + 0.5)));
            if (turned.residual < std::min(best.residual, 0.8F * unturned.residual))
                best = turned;
        }
    }
    return decide(best.phase).phase;
}

//! What the filtered vectors surely hold beyond the signal, per antenna.
float symbol_whitener::energy_excess() const
{
    const int rows = d_count * d_shape.rx;
    const float signal = measure_powers(d_h.data(), rows * d_shape.tx).sum;
    const float margin = 1 + 3 / std::sqrt(static_cast<float>(d_count));
    return (measure_powers(d_r.data(), rows).sum - margin * signal) /
           static_cast<float>(rows);
}

//! Decisions are of no use under a strong interferer. Its direction is first taken from
//! the power that the channel does not explain, if there is a spare antenna to cancel it
//! with.
void symbol_whitener::follow_interferer(pilot_noise& noise,
                                        float variance,
                                        const cfloat* h,
                                        const cfloat* r)
{
    const int tx = d_shape.tx;
    const int rx = d_shape.rx;
    const auto estimate = [&](int most, auto add) {
        std::vector<noise_covariance> bands(noise.whiteners.size(), noise_covariance(rx));
        for (int i = 0; i < static_cast<int>(d_vectors->size()); ++i) {
            const int vector = (*d_vectors)[i];
            const int k = d_frame.data()[vector].subcarrier;
            add(bands[noise.band_of(k)], i, h + vector * rx * tx, r + vector * rx);
        }
        for (std::size_t band = 0; band < bands.size(); ++band)
            noise.whiteners[band] = bands[band].whitener(variance, most);
        filter(noise, h, r, INT_MAX);
    };
    if (rx > tx && energy_excess() > variance)
        estimate(1, [&](noise_covariance& band, int, const cfloat* matrix,
                        const cfloat* y) { band.add_excess(y, matrix, tx); });
    for (int round = 0; round < (rx > tx ? decision_rounds : 1); ++round) {
        decide(0);
        estimate(rx,
                 [&](noise_covariance& band, int i, const cfloat* row, const cfloat* y) {
                     std::array<cfloat, max_rx> residual;
                     for (int u = 0; u < rx; ++u, row += tx)
                         residual[u] =
                             std::inner_product(row, row + tx, &d_symbols[i * tx], -y[u]);
                     band.add(residual.data());
                 });
    }
}

float symbol_whitener::whiten(int symbol,
                              float likely_phase,
                              const pilot_noise& noise,
                              float variance,
                              cfloat* h,
                              cfloat* r,
                              float* variances)
{
    const int rx = d_shape.rx;
    const int links = rx * d_shape.tx;
    d_vectors = &d_vectors_of[symbol];
    if (d_vectors->empty())
        return 0;
    filter(noise, h, r, probed_vectors);
    const float phase = find_phase(likely_phase, variance);
    const bool fits = decide(phase).residual <= worst_fit * variance;
    for (const int vector : *d_vectors)
        std::for_each_n(
            r + vector * rx, rx,
            [turn = std::polar(1.0F, -phase)](cfloat& value) { value *= turn; });
    filter(noise, h, r, INT_MAX);
    if (!fits) {
        pilot_noise own = noise;
        follow_interferer(own, variance, h, r);
        // Wrong decisions hide a part of a strong interferer.
        variance = std::max(variance, energy_excess());
    }
    for (int i = 0; i < d_count; ++i) {
        const int vector = (*d_vectors)[i];
        std::copy_n(&d_h[i * links], links, h + vector * links);
        std::copy_n(&d_r[i * rx], rx, r + vector * rx);
        variances[vector] = variance;
    }
    return phase;
}

} // namespace gr::ulbc
