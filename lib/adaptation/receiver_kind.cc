// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptation/receiver_kind.h"

#include "adaptation/mutual_information.h"
#include "common/random.h"
#include "common/require.h"

#include <boost/math/tools/minima.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::ulbc {
namespace {

//! 16-QAM on Rayleigh fading. The streams' columns are correlated, which sets the
//! detectors apart even with spare antennas.
class probe
{
public:
    probe(int streams, int rx) : d_streams(streams), d_rx(rx)
    {
        random_source random(0, purpose::probe);
        const qam constellation(qam_order::qam16);
        const float own = 1 / std::sqrt(static_cast<float>(rx - streams + 1));
        std::array<cfloat, max_tx> sent;
        for (int i = 0; i < vectors; ++i) {
            for (int bit = 0; bit < 4 * streams; ++bit)
                d_bits.push_back(random.bit());
            constellation.map(&d_bits[4 * streams * i], streams, sent.data());
            for (int u = 0; u < rx; ++u) {
                const cfloat shared = random.complex_normal() * std::sqrt(1 - own * own);
                cfloat received = std::sqrt(d_noise) * random.complex_normal();
                for (int s = 0; s < streams; ++s)
                    received += d_h.emplace_back(shared + own * random.complex_normal()) *
                                sent[s];
                d_r.push_back(received);
            }
        }
    }

    //! The SNR in dB at which AWGN leaves as much information as its LLRs have. The
    //! decoder takes those at any scale, so the best counts.
    double snr_db_of(const detector_options& options) const
    {
        std::vector<float> llr(d_bits.size());
        detector(d_streams, d_rx, qam_order::qam16, options)
            .detect({vectors, d_h.data(), d_r.data(), &d_noise, false, true},
                    {nullptr, llr.data()});
        const double size = std::accumulate(llr.begin(), llr.end(), 1e-30,
                                            [](double sum, float value) {
                                                return sum + std::abs(value);
                                            }) /
                            static_cast<double>(llr.size());
        const auto lost_at = [&](double log_scale) {
            const double scale = std::exp(log_scale) / size;
            double lost = 0;
            for (std::size_t i = 0; i < llr.size(); ++i) {
                const double wrong = scale * (d_bits[i] ? -llr[i] : llr[i]);
                lost += std::max(wrong, 0.0) + std::log1p(std::exp(-std::abs(wrong)));
            }
            return lost / M_LN2 / static_cast<double>(llr.size());
        };
        const double least =
            boost::math::tools::brent_find_minima(lost_at, -4.0, 4.0, 6).second;
        return snr_db_for(qam_order::qam16, static_cast<float>(1 - least));
    }

private:
    static constexpr int vectors = 1000;

    int d_streams, d_rx;
    float d_noise = 0.16F; // 14 dB for four streams, where rate 1/2 begins to work
    std::vector<std::uint8_t> d_bits;
    std::vector<cfloat> d_h, d_r;
};

} // namespace

receiver_likeness likeness_of(const detector_chain& chain, int streams, int rx)
{
    using kind = receiver_kind;
    using algorithm = detector_algorithm;
    require(!chain.empty(), "a receiver needs at least one detector");
    if (chain.size() > 2 && chain.front().adaptive)
        return {kind::iterative};

    const detector_options& last = chain.back();
    const probe vectors(streams, rx);
    const double snr = vectors.snr_db_of(last);
    receiver_likeness nearest{kind::hard_zf, HUGE_VAL};
    for (const auto& [like, reference] : {std::pair{kind::hard_zf, algorithm::zf},
                                          {kind::hard_mmse, algorithm::mmse},
                                          {kind::hard_cancellation, algorithm::babai},
                                          {kind::hard_search, algorithm::ulbc},
                                          {kind::soft_zf, algorithm::zf},
                                          {kind::soft_mmse, algorithm::mmse},
                                          {kind::soft_ep, algorithm::ep},
                                          {kind::soft_search, algorithm::ulbc}}) {
        detector_options options;
        options.algorithm = reference;
        options.soft = like >= kind::soft_zf;
        if (const double gain =
                options.soft && !last.soft ? HUGE_VAL : snr - vectors.snr_db_of(options);
            std::abs(gain) < std::abs(nearest.gain_db))
            nearest = {like, gain};
    }
    const bool takes_priors =
        detector(streams, rx, qam_order::qam16, last).takes_priors();
    if (last.passes_with(takes_priors) == 1 || nearest.kind < kind::soft_mmse)
        return nearest;
    return {nearest.kind == kind::soft_search ? kind::iterative : kind::feedback,
            std::min(nearest.gain_db, 0.0)};
}

} // namespace gr::ulbc
