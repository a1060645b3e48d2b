// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/noise_check.h"

#include <cmath>
#include <numeric>

namespace gr::ulbc {

// The first vectors are spread over the band and over all OFDM symbols.
noise_check::noise_check(const frame& layout, const detector_shape& shape)
    : d_frame(layout), d_shape(shape),
      d_count(std::min(layout.vectors(), std::max(80, 320 / shape.rx))),
      d_detector(shape.tx, shape.rx, shape.modulation), d_symbols(d_count * shape.tx)
{
}

std::array<float, numerology::symbols>
noise_check::excess(const cfloat* h, const cfloat* r, const float* noise)
{
    const int tx = d_shape.tx;
    const int rx = d_shape.rx;
    const std::vector<resource_element>& elements = d_frame.data();
    d_nodes += d_detector.detect({std::size_t(d_count), h, r}, {d_symbols.data()}).nodes;

    struct sums {
        float residual, noise, values;
    };
    std::array<sums, numerology::symbols> by_symbol{};
    for (int i = 0; i < d_count; ++i) {
        float residual = 0;
        for (int u = 0; u < rx; ++u, h += tx)
            residual +=
                std::norm(std::inner_product(h, h + tx, &d_symbols[i * tx], -*r++));
        if (!std::isfinite(residual + noise[i]))
            continue;
        sums& own = by_symbol[elements[i].symbol];
        own = {own.residual + residual, own.noise + rx * noise[i], own.values + rx};
    }
    // With the right variance, the ratio's standard error is 1 / sqrt(values).
    std::array<float, numerology::symbols> floors{};
    std::transform(by_symbol.begin(), by_symbol.end(), floors.begin(), [](const sums& s) {
        const bool exceeds =
            s.values > 0 && s.residual > s.noise * (1.25F + 5 / std::sqrt(s.values));
        return exceeds ? s.residual / s.values : 0;
    });
    return floors;
}

void noise_check::correct(const cfloat* h, const cfloat* r, float* noise)
{
    const std::array floors = excess(h, r, noise);
    const std::vector<resource_element>& elements = d_frame.data();
    for (std::size_t i = 0; i < elements.size(); ++i)
        noise[i] = std::max(noise[i], floors[elements[i].symbol]);
}

} // namespace gr::ulbc
