// SPDX-License-Identifier: GPL-3.0-or-later
// Mutual-information effective SNR mapping (MIESM), for four kinds of detector.
#include <gnuradio/ulbc/adapt.h>

#include "adaptation/mutual_information.h"
#include "common/require.h"

namespace gr::ulbc {
namespace {

//! Of the other streams' power, after soft cancellation. It fits the iterative receivers
//! best.
constexpr double interference_left = 0.25;

using small_matrix = std::array<std::array<std::complex<double>, max_tx>, max_tx>;
using by_stream = std::array<double, max_tx>;

//! Of the Cholesky factorisation of gram + ridge I.
struct pivots {
    pivots(const small_matrix& gram, int size, double ridge)
    {
        small_matrix lower{};
        for (int i = 0; i < size; ++i) {
            for (int j = 0; j <= i; ++j) {
                std::complex<double> rest = gram[i][j];
                for (int k = 0; k < j; ++k)
                    rest -= lower[i][k] * std::conj(lower[j][k]);
                if (j == i)
                    successive[i] = std::max(rest.real(), 0.0) + ridge;
                lower[i][j] =
                    j < i ? rest / lower[j][j].real() : std::sqrt(successive[i]);
            }
        }
        for (int j = 0; j < size; ++j) {
            std::array<std::complex<double>, max_tx> column{}; // of the factor's inverse
            double energy = 0;
            for (int i = j; i < size; ++i) {
                column[i] = i == j;
                for (int k = j; k < i; ++k)
                    column[i] -= lower[i][k] * column[k];
                energy += std::norm(column[i] /= lower[i][i].real());
            }
            linear[j] = 1 / energy;
        }
    }

    by_stream successive{}; //!< with the later streams cancelled
    by_stream linear{};     //!< one over the inverse's diagonal
};

void add(by_modulation& sum, const by_modulation& more, float weight)
{
    for (int m = 0; m < modulations; ++m)
        sum[m] += weight * more[m];
}

//! The mean information in a coded bit, behind each kind of detector.
std::array<by_modulation, 4> information_of(const small_matrix& gram, int streams)
{
    const pivots forced(gram, streams, 1e-6);
    const pivots regular(gram, streams, 1);
    const pivots cancelled(gram, streams, 1 / interference_left);
    const auto mean = [streams](auto snr_of) {
        by_modulation sum{};
        for (int s = 0; s < streams; ++s)
            add(sum, information_at(static_cast<float>(snr_of(s))),
                1 / static_cast<float>(streams));
        return sum;
    };
    // A joint detector can share the capacity evenly, but gives no stream more than it
    // has alone.
    double capacity = 0;
    for (int s = 0; s < streams; ++s)
        capacity += std::log(regular.successive[s]);
    const by_modulation even =
        information_at(static_cast<float>(std::expm1(capacity / streams)));
    by_modulation joint = mean([&](int s) { return gram[s][s].real(); });
    for (int m = 0; m < modulations; ++m)
        joint[m] = std::min(joint[m], even[m]);
    return {mean([&](int s) { return forced.linear[s]; }),
            mean([&](int s) { return regular.linear[s] - 1; }),
            mean([&](int s) { return cancelled.linear[s] - 1 / interference_left; }),
            joint};
}

} // namespace

std::array<effective_snrs, 4>
effective_snrs_of(span<const cfloat> h, int streams, int rx, double noise_variance)
{
    require_antennas(streams, rx);
    const std::size_t count = h.size() / rx / streams;
    std::array<by_modulation, 4> means{};
    for (const cfloat* row = h.begin(); row != h.begin() + count * rx * streams;) {
        small_matrix gram{};
        for (int u = 0; u < rx; ++u, row += streams)
            for (int i = 0; i < streams; ++i)
                for (int j = 0; j <= i; ++j)
                    gram[i][j] += std::conj(std::complex<double>(row[i])) *
                                  (std::complex<double>(row[j]) * (1 / noise_variance));
        const std::array<by_modulation, 4> own = information_of(gram, streams);
        for (std::size_t kind = 0; kind < own.size(); ++kind)
            add(means[kind], own[kind], 1 / static_cast<float>(count));
    }
    std::array<effective_snrs, 4> result{};
    for (int m = 0; m < modulations; ++m)
        for (std::size_t kind = 0; kind < means.size(); ++kind)
            result[m][kind] = snr_db_for(static_cast<qam_order>(m), means[kind][m]);
    return result;
}

} // namespace gr::ulbc
