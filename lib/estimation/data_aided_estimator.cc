// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/data_aided_estimator.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::ulbc {

data_aided_estimator::data_aided_estimator(const frame& layout, int streams, int rx)
    : d_frame(layout), d_streams(streams), d_rx(rx),
      d_earliest(-layout.sizes().guard() / 2 - 2),
      d_taps(layout.sizes().guard() * 5 / 4 + 4 - d_earliest),
      d_to_delay(layout.sizes().fft_size, fourier_transform::inverse),
      d_to_frequency(layout.sizes().fft_size, fourier_transform::forward),
      d_errors(layout.sizes().subcarriers * terms * links()), d_gains(links() * d_taps),
      d_weights(d_taps)
{
    // Gram-Schmidt on 1, t and t^2, with each OFDM symbol weighted by its share of the
    // data.
    using curve = std::array<float, numerology::symbols>;
    curve shares{};
    for (const resource_element at : layout.data())
        shares[at.symbol] += 1.0F / static_cast<float>(layout.vectors());
    const auto product = [&](const curve& a, const curve& b) {
        float sum = 0;
        for (int s = 0; s < numerology::symbols; ++s)
            sum += shares[s] * a[s] * b[s];
        return sum;
    };
    for (int term = 0; term < terms; ++term) {
        curve& own = d_basis[term];
        for (int s = 0; s < numerology::symbols; ++s)
            own[s] = static_cast<float>(std::pow(s, term));
        for (int before = 0; before < term; ++before) {
            const float overlap = product(own, d_basis[before]);
            for (int s = 0; s < numerology::symbols; ++s)
                own[s] -= overlap * d_basis[before][s];
        }
        const float length = std::sqrt(product(own, own));
        for (float& value : own) // a short subframe may have one symbol of data
            value = length > 0.01F ? value / length : 0;
    }
}

int data_aided_estimator::bin(int subcarrier) const
{
    const int frequency = d_frame.sizes().frequency(subcarrier);
    return frequency < 0 ? frequency + d_frame.sizes().fft_size : frequency;
}

void data_aided_estimator::clear()
{
    std::fill(d_errors.begin(), d_errors.end(), 0);
    d_vectors = 0;
    d_residual = 0;
}

void data_aided_estimator::add(
    int first, int count, const cfloat* x, const cfloat* h, const cfloat* r)
{
    const int tx = d_streams;
    std::array<cfloat, max_rx * max_tx> samples;
    for (int i = 0; i < count; ++i, x += tx) {
        for (int u = 0; u < d_rx; ++u, h += tx) {
            const cfloat residual = *r++ - std::inner_product(h, h + tx, x, cfloat{});
            d_residual += std::norm(residual);
            for (int t = 0; t < tx; ++t)
                samples[u * tx + t] = residual * std::conj(x[t]);
        }
        const resource_element at = d_frame.data()[first + i];
        for (int term = 0; term < terms; ++term) {
            cfloat* sums = row(at.subcarrier, term);
            const float weight = d_basis[term][at.symbol];
            for (int link = 0, end = links(); link < end; ++link)
                sums[link] += weight * samples[link];
        }
    }
    d_vectors += count;
}

//! `floor` is the noise on a tap. Returns the power that the fit takes from one antenna's
//! residual, on vectors that it has not seen.
double data_aided_estimator::filter(int term, double floor)
{
    const numerology& sizes = d_frame.sizes();
    const auto tap_bin = [&](int tap) {
        return (d_earliest + tap + sizes.fft_size) % sizes.fft_size;
    };
    std::fill(d_weights.begin(), d_weights.end(), 0);
    for (int link = 0; link < links(); ++link) {
        for (int k = 0; k < sizes.subcarriers; ++k)
            d_to_delay.in()[bin(k)] = row(k, term)[link];
        const cfloat* delays = d_to_delay.run();
        for (int tap = 0; tap < d_taps; ++tap) {
            const cfloat gain = d_gains[link * d_taps + tap] =
                delays[tap_bin(tap)] / static_cast<float>(d_vectors);
            d_weights[tap] += std::norm(gain) / static_cast<float>(links());
        }
    }
    // Taps one sample apart oversample the band by this much.
    const double share = static_cast<double>(sizes.subcarriers) / sizes.fft_size;
    double explained = 0;
    for (float& power : d_weights) {
        const double weight =
            power > floor * (1 + 3 / std::sqrt(links())) ? 1 - floor / power : 0;
        explained += d_streams * share * weight * weight * power;
        power = static_cast<float>(share * weight);
    }
    for (int link = 0; link < links(); ++link) {
        for (int tap = 0; tap < d_taps; ++tap)
            d_to_frequency.in()[tap_bin(tap)] =
                d_weights[tap] * d_gains[link * d_taps + tap];
        const cfloat* band = d_to_frequency.run();
        for (int k = 0; k < sizes.subcarriers; ++k)
            row(k, term)[link] = band[bin(k)];
    }
    return explained;
}

bool data_aided_estimator::solve()
{
    const double residual = d_residual / d_vectors / d_rx;
    if (!(residual > 0 && std::isfinite(residual)))
        return false;
    double explained = 0;
    for (int term = 0; term < terms; ++term)
        explained += filter(term, residual / d_vectors);
    // One step of this kind takes out no more than about nine tenths.
    d_noise_variance = static_cast<float>(std::max(residual - explained, 0.1 * residual));
    return explained > 0.01 * residual;
}

void data_aided_estimator::correct(int first, int count, cfloat* h, float* noise) const
{
    for (int i = 0; i < count; ++i, h += links()) {
        const resource_element at = d_frame.data()[first + i];
        const cfloat* fit = &d_errors[at.subcarrier * terms * links()];
        for (int term = 0; term < terms; ++term)
            for (int link = 0; link < links(); ++link)
                h[link] += d_basis[term][at.symbol] * *fit++;
    }
    std::fill_n(noise, count, d_noise_variance);
}

} // namespace gr::ulbc
