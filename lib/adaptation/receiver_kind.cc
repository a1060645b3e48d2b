// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptation/receiver_kind.h"

#include "common/random.h"
#include "common/require.h"

#include <algorithm>
#include <cmath>

namespace gr::ulbc {
namespace {

//! 16-QAM on Rayleigh fading. The streams' columns are correlated, which sets the
//! detectors apart even with spare antennas.
class probe
{
public:
    probe(int streams, int rx)
        : d_streams(streams), d_rx(rx), d_noise(0.25F / static_cast<float>(streams))
    {
        random_source random(0, purpose::probe);
        const qam constellation(qam_order::qam16);
        const float own = 1 / std::sqrt(static_cast<float>(rx - streams + 1));
        for (int i = 0; i < vectors; ++i) {
            for (int s = 0; s < streams; ++s)
                d_sent.push_back(constellation.points()[random.word() % 16]);
            for (int u = 0; u < rx; ++u) {
                const cfloat shared = random.complex_normal() * std::sqrt(1 - own * own);
                cfloat received = std::sqrt(d_noise) * random.complex_normal();
                for (int s = 0; s < streams; ++s)
                    received += d_h.emplace_back(shared + own * random.complex_normal()) *
                                d_sent[i * streams + s];
                d_r.push_back(received);
            }
        }
    }

    //! The logarithm of its symbol errors.
    double errors_of(const detector_options& options) const
    {
        std::vector<cfloat> found(d_sent.size());
        detector(d_streams, d_rx, qam_order::qam16, options)
            .detect({vectors, d_h.data(), d_r.data(), &d_noise, false, true},
                    {found.data()});
        double errors = 1;
        for (std::size_t i = 0; i < found.size(); ++i)
            errors += std::norm(found[i] - d_sent[i]) > 0.01F;
        return std::log(errors);
    }

private:
    static constexpr int vectors = 1000;

    int d_streams, d_rx;
    float d_noise;
    std::vector<cfloat> d_sent, d_h, d_r;
};

} // namespace

receiver_kind kind_of(const detector_chain& chain, int streams, int rx)
{
    require(!chain.empty(), "a receiver needs at least one detector");
    if (chain.size() > 2 && chain.front().adaptive)
        return receiver_kind::iterative;

    using kind = receiver_kind;
    using algorithm = detector_algorithm;
    const detector_options& last = chain.back();
    const probe vectors(streams, rx);
    const double errors = vectors.errors_of(last);
    std::pair nearest{HUGE_VAL, kind::hard_zf};
    for (const auto& [reference, hard, soft] :
         {std::tuple{algorithm::zf, kind::hard_zf, kind::soft_zf},
          {algorithm::mmse, kind::hard_mmse, kind::soft_mmse},
          {algorithm::babai, kind::hard_cancellation, kind::soft_mmse},
          {algorithm::ulbc, kind::hard_search, kind::soft_search}}) {
        detector_options options;
        options.algorithm = reference;
        nearest = std::min(nearest, {std::abs(vectors.errors_of(options) - errors),
                                     last.soft ? soft : hard});
    }
    const bool feeds_back =
        last.soft &&
        last.passes_with(detector(streams, rx, qam_order::qam16, last).takes_priors()) >
            1;
    if (!feeds_back)
        return nearest.second;
    return nearest.second == kind::soft_search ? kind::iterative : kind::feedback;
}

} // namespace gr::ulbc
