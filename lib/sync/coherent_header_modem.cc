// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/coherent_header_modem.h"

#include "common/median.h"
#include "common/random.h"
#include "common/sample_kernels.h"
#include "sync/header_modem.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

constexpr int header_pilot_spacing = 4;
constexpr float header_pilot_energy = 1.6F;
constexpr float header_data_energy = 0.8F;
//! The symbols on each side whose pilots help a symbol's estimate. At 500 km/h and 3.7
//! GHz, the channel's correlation over as many is still 0.4.
constexpr int averaging_reach = 2;

} // namespace

coherent_header_modem::coherent_header_modem(const numerology& sizes, int coded_bits)
    : d_sizes(sizes), d_symbols(header_modem::symbols(sizes)), d_coded_bits(coded_bits),
      d_scrambler(d_symbols * sizes.subcarriers),
      d_to_delay(sizes.fft_size / header_pilot_spacing, fourier_transform::inverse),
      d_to_frequency(sizes.fft_size, fourier_transform::forward),
      d_powers(d_to_delay.size()), d_weights(d_powers.size()),
      d_combined(sizes.subcarriers)
{
    random_source random(0, purpose::header_2);
    std::generate(d_scrambler.begin(), d_scrambler.end(),
                  [&] { return random.qpsk_symbol(); });
}

bool coherent_header_modem::is_pilot(int subcarrier) const
{
    return (d_sizes.frequency(subcarrier) - 1) % header_pilot_spacing == 0;
}

// The taps' delays are known modulo their number, so the paths' mean goes in the middle.
int coherent_header_modem::earliest_delay() const
{
    const int taps = d_to_delay.size();
    cfloat sum;
    for (int tap = 0; tap < taps; ++tap)
        if (d_weights[tap] > 0.1F)
            sum += d_weights[tap] *
                   std::polar(1.0F, static_cast<float>(2 * M_PI * tap / taps));
    return static_cast<int>(std::lround((std::arg(sum) / M_PI - 1) * taps / 2));
}

void coherent_header_modem::modulate(const std::uint8_t* codeword, cfloat* grid) const
{
    int bit = 0;
    const auto sign = [&] { return codeword[bit++ % d_coded_bits] ? -1.0F : 1.0F; };
    for (int i = 0; i < static_cast<int>(d_scrambler.size()); ++i) {
        if (is_pilot(i % d_sizes.subcarriers)) {
            grid[i] = std::sqrt(header_pilot_energy / 2) * d_scrambler[i];
            continue;
        }
        const float real = sign() * d_scrambler[i].real();
        grid[i] = std::sqrt(header_data_energy / 2) *
                  cfloat(real, sign() * d_scrambler[i].imag());
    }
}

//! Phase counts from the pilot at frequency 1.
void coherent_header_modem::measure_taps(const cfloat* const* grids, int rx)
{
    const int taps = d_to_delay.size();
    d_taps.resize(d_symbols * rx * taps);
    for (int row = 0; row < d_symbols * rx; ++row) {
        const int first = row / rx * d_sizes.subcarriers;
        for (int k = 0; k < d_sizes.subcarriers; ++k) {
            if (const int slot = (d_sizes.frequency(k) - 1) / header_pilot_spacing;
                is_pilot(k))
                d_to_delay.in()[slot < 0 ? slot + taps : slot] =
                    grids[row % rx][first + k] * std::conj(d_scrambler[first + k]);
        }
        std::copy_n(d_to_delay.run(), taps, &d_taps[row * taps]);
    }
}

//! Most taps hold noise alone, so the median is its power. The Wiener weight is squared,
//! which suppresses those that pass the median by chance.
void coherent_header_modem::weigh_taps()
{
    const int taps = d_to_delay.size();
    std::fill(d_weights.begin(), d_weights.end(), 0.0F);
    for (std::size_t first = 0; first < d_taps.size(); first += taps)
        add_powers(&d_taps[first], 1, taps, d_weights.data());
    for (int tap = 0; tap < taps; ++tap)
        d_powers[tap] = d_weights[tap > 0 ? tap - 1 : taps - 1] + 2 * d_weights[tap] +
                        d_weights[tap + 1 < taps ? tap + 1 : 0];
    const float noise = median_of(d_powers);
    for (int tap = 0; tap < taps; ++tap) {
        const float wiener = d_powers[tap] > noise && std::isfinite(d_powers[tap])
                                 ? 1 - noise / d_powers[tap]
                                 : 0;
        d_weights[tap] = wiener * wiener;
    }
}

//! A triangular window, which follows the turn that is left of the CFO.
void coherent_header_modem::average_over_symbols(int rx)
{
    const int size = rx * d_to_delay.size();
    std::complex<double> turn;
    for (int i = 0; i < (d_symbols - 1) * size; ++i)
        turn += std::complex<double>(d_weights[i % d_to_delay.size()] * d_taps[i + size] *
                                     std::conj(d_taps[i]));
    d_averaged.assign(d_taps.size(), 0);
    for (int symbol = 0; symbol < d_symbols; ++symbol) {
        for (int other = 0; other < d_symbols; ++other) {
            const int weight = averaging_reach + 1 - std::abs(symbol - other);
            const cfloat factor(std::polar(1.0, (symbol - other) * std::arg(turn)) *
                                (1.0 * weight));
            for (int i = 0; i < size && weight > 0; ++i)
                d_averaged[symbol * size + i] += factor * d_taps[other * size + i];
        }
    }
    d_taps.swap(d_averaged);
}

void coherent_header_modem::demodulate(const cfloat* const* grids, int rx, float* llr)
{
    measure_taps(grids, rx);
    weigh_taps();
    if (d_symbols > 1) {
        average_over_symbols(rx);
        weigh_taps();
    }
    const int taps = d_to_delay.size();
    const int half = d_sizes.subcarriers / 2;
    const int earliest = earliest_delay();
    std::fill_n(d_to_frequency.in(), d_sizes.fft_size, cfloat{});
    std::fill_n(llr, d_coded_bits, 0.0F);
    int bit = 0;
    const auto add = [&](float value) {
        llr[bit] -= value;
        bit = bit + 1 < d_coded_bits ? bit + 1 : 0;
    };
    for (int symbol = 0; symbol < d_symbols; ++symbol) {
        const int first = symbol * d_sizes.subcarriers;
        std::fill(d_combined.begin(), d_combined.end(), 0);
        for (int u = 0; u < rx; ++u) {
            const cfloat* gains = &d_taps[(symbol * rx + u) * taps];
            for (int delay = earliest; delay < earliest + taps; ++delay) {
                const int tap = delay < 0 ? delay + taps : delay;
                d_to_frequency.in()[delay < 0 ? delay + d_sizes.fft_size : delay] =
                    d_weights[tap] * gains[tap];
            }
            const cfloat* above = d_to_frequency.run();
            const cfloat* below = above + d_sizes.fft_size - half - 1;
            for (int k = 0; k < half; ++k) {
                d_combined[k] += grids[u][first + k] * std::conj(below[k]);
                d_combined[half + k] += grids[u][first + half + k] * std::conj(above[k]);
            }
        }
        for (int k = 0; k < d_sizes.subcarriers; ++k) {
            if (!is_pilot(k)) {
                add(d_combined[k].real() * d_scrambler[first + k].real());
                add(d_combined[k].imag() * d_scrambler[first + k].imag());
            }
        }
    }
}

} // namespace gr::ulbc
