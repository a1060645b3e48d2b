// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/sampler.h"

#include "common/combine.h"
#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {

channel_sampler::channel_sampler(channel_model model,
                                 std::vector<double> frequencies,
                                 int instants)
    : d_model(std::move(model)), d_frequencies(std::move(frequencies)), d_taps(instants)
{
    for (const double frequency : d_frequencies)
        require_range("a frequency (Hz from the carrier)", frequency, -1e12, 1e12);
}

void channel_sampler::start_drop(std::uint64_t seed, std::uint64_t index)
{
    const std::vector<double> delays_before = d_drop.delays;
    d_drop = d_model.drop(seed, index);
    if (d_model.memoryless())
        d_fading.emplace(seed, purpose::fading, index);
    if (d_model.wideband() && !d_model.d_sample_rate)
        d_window.emplace(d_model.parameters(), d_model.d_bandwidth, seed, index);
    if (d_drop.delays != delays_before)
        turn_phasors();
}

//! Frequencies mostly come in equal steps, and then one multiplication gives the next.
void channel_sampler::turn_phasors()
{
    d_phasors.resize(d_frequencies.size() * taps());
    for (int tap = 0; tap < taps(); ++tap) {
        std::complex<double> phasor = 1;
        std::complex<double> turn = 1;
        double frequency = 0;
        double step = 0;
        for (std::size_t k = 0; k < d_frequencies.size();
             frequency = d_frequencies[k++]) {
            if (d_frequencies[k] - frequency != step) {
                step = d_frequencies[k] - frequency;
                turn = std::polar(1.0, -2 * M_PI * step * d_drop.delays[tap]);
            }
            phasor *= turn;
            d_phasors[k * taps() + tap] = cfloat(phasor);
        }
    }
}

void channel_sampler::set_position(int instant, double wavelengths)
{
    d_taps[instant].resize(taps() * d_drop.links);
    d_drop.taps_at(wavelengths, d_taps[instant].data());
}

void channel_sampler::matrix(int instant, std::size_t frequency, cfloat* out)
{
    if (d_fading)
        std::generate_n(out, d_drop.links, [this] { return d_fading->complex_normal(); });
    else if (d_window)
        d_window->matrix(d_frequencies[frequency], out);
    else
        combine(&d_phasors[frequency * taps()], d_taps[instant].data(), taps(),
                d_drop.links, out);
}

} // namespace gr::ulbc
