// SPDX-License-Identifier: GPL-3.0-or-later
// What a search gains over an equalizer, by a small simulation.
#include <gnuradio/ulbc/adapt.h>

#include "adaptation/mutual_information.h"
#include "common/random.h"
#include "common/require.h"

#include <numeric>

namespace gr::ulbc {
namespace {

//! They show the gain within about 0.15 dB.
constexpr int simulated_bits = 12000;

//! The same for every call, so that equal channels get equal choices.
struct trial_values {
    trial_values() : bits(simulated_bits), noise(simulated_bits / 2 * max_rx)
    {
        random_source random(0, purpose::probe, 1);
        std::generate(bits.begin(), bits.end(), [&] { return random.bit(); });
        std::generate(noise.begin(), noise.end(),
                      [&] { return random.complex_normal(); });
    }

    std::vector<std::uint8_t> bits;
    std::vector<cfloat> noise;
};

} // namespace

// Both detectors get the same vectors, so most of the noise's luck cancels.
float search_gain_of(span<const cfloat> h,
                     int streams,
                     int rx,
                     qam_order modulation,
                     double noise_variance)
{
    require_separable_streams(streams, rx);
    const std::size_t links = rx * streams;
    require(h.size() >= links, "the channel has no matrix");
    static const trial_values values;
    const qam constellation(modulation);
    const std::size_t count = simulated_bits / (streams * constellation.bits());
    const auto variance = static_cast<float>(noise_variance);

    std::vector<cfloat> x(count * streams);
    constellation.map(values.bits.data(), x.size(), x.data());
    std::vector<cfloat> matrices(count * links);
    std::vector<cfloat> r(count * rx);
    for (std::size_t i = 0; i < count; ++i)
        std::copy_n(&h[i * (h.size() / links) / count * links], links,
                    &matrices[i * links]);
    for (std::size_t row = 0; row < r.size(); ++row) {
        const cfloat* gains = &matrices[row * streams];
        r[row] = std::inner_product(gains, gains + streams, &x[row / rx * streams],
                                    std::sqrt(variance) * values.noise[row]);
    }

    std::vector<float> llr(x.size() * constellation.bits());
    const auto snr_db_of = [&](detector_algorithm algorithm) {
        detector_options options;
        options.algorithm = algorithm;
        options.soft = true;
        detector(streams, rx, modulation, options)
            .detect({count, matrices.data(), r.data(), &variance, false, true},
                    {nullptr, llr.data()});
        double lost = 0;
        for (std::size_t i = 0; i < llr.size(); ++i) {
            const float wrong = values.bits[i] ? -llr[i] : llr[i];
            lost += wrong > 12 ? wrong : wrong > -12 ? std::log(1 + std::exp(wrong)) : 0;
        }
        return snr_db_for(
            modulation,
            static_cast<float>(1 - lost / M_LN2 / static_cast<double>(llr.size())));
    };
    return snr_db_of(detector_algorithm::lord) - snr_db_of(detector_algorithm::mmse);
}

} // namespace gr::ulbc
