// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/adapt.h>

#include "adaptation/prediction.h"
#include "common/hermitian_eigen.h"
#include "common/require.h"
#include "link/precoder.h"
#include "link/stream_map.h"
#include "turbo/crc.h"

namespace gr::ulbc {
namespace {

//! Subcarriers that are looked at. On Rayleigh fading, their mean errs by about 0.2 dB.
constexpr int sampled_subcarriers = 120;
//! Of the most throughput: what a cheaper choice may give up.
constexpr double near_equal = 0.03;
//! What further passes cost, in first passes: the ratio of docs/performance.md's scenes
//! at the edge and far from it.
constexpr double later_passes_cost = 15;

constexpr float negligible_db = 0.1F;

float joint_gain(const effective_snrs& snrs) { return snrs[3] - snrs[1]; }

struct candidate {
    link_choice choice;
    double margin;
    double cost;
};

//! The same subspace, with each stream on all its dimensions. They are then equally
//! strong, which suits their one MCS, but no longer orthogonal.
std::vector<cfloat> mixed(const std::vector<cfloat>& precoder, int streams)
{
    std::vector<cfloat> result(precoder.size());
    for (int i = 0; i < static_cast<int>(result.size()); ++i)
        for (int s = 0; s < streams; ++s)
            result[i] += precoder[i - i % streams + s] *
                         cfloat(std::polar(1 / std::sqrt(streams),
                                           -2 * M_PI * s * (i % streams) / streams));
    return result;
}

std::vector<cfloat> identity(int size)
{
    std::vector<cfloat> matrix(size * size);
    for (int i = 0; i < size; ++i)
        matrix[i * size + i] = 1;
    return matrix;
}

} // namespace

std::vector<cfloat> eigen_precoder(span<const cfloat> h, int tx, int streams)
{
    require_antennas(tx, 1);
    require_range("streams", streams, 1, tx);
    Eigen::MatrixXcd gram = Eigen::MatrixXcd::Zero(tx, tx);
    for (std::size_t row = 0; row + tx <= h.size(); row += tx)
        for (int i = 0; i < tx; ++i)
            for (int j = 0; j <= i; ++j)
                gram(i, j) += std::conj(std::complex<double>(h[row + i])) *
                              std::complex<double>(h[row + j]);
    require(gram.allFinite(), "the channel must be finite");
    const hermitian_eigen found(gram);
    std::vector<cfloat> precoder(tx * streams);
    for (int i = 0; i < tx * streams; ++i)
        precoder[i] = cfloat(found.vectors(i / streams, tx - 1 - i % streams));
    return precoder;
}

std::vector<cfloat> port_matrix(const std::vector<cfloat>& matrix, int tx)
{
    require_antennas(tx, 1);
    return precoder(tx, matrix).matrix();
}

struct link_adapter::impl {
    //! What can be sent on one number of streams.
    struct rank {
        int streams;
        std::vector<std::pair<transmission, double>>
            modes; //!< each with its payload bits a second
    };

    impl(const link_config& link,
         const detector_chain& detectors,
         precoding_kind precoding)
        : link(link), precoding(precoding),
          receiver(likeness_of(detectors, link.streams(), link.rx())),
          starts_linear(detectors.size() > 1)
    {
        require(link.parameters().burst_format != 1,
                "adaptation needs burst format 2, and this link has burst_format = 1");
        for (const detector_options& stage : detectors) {
            require(stage.factory || stage.algorithm != detector_algorithm::ml,
                    "ml cannot take every modulation that adaptation may choose: sphere "
                    "gives the same result");
            require(stage.m.size() < 2 || link.parameters().streams,
                    "m must be one number where adaptation chooses the streams, and so "
                    "the tree's levels");
        }
        for (int streams = link.parameters().streams.value_or(1);
             streams <= link.streams(); ++streams) {
            ranks.push_back({streams, {}});
            for (std::size_t m = 0; m < names<qam_order>::list.size(); ++m)
                for (std::size_t r = 0; r < names<code_rate>::list.size(); ++r)
                    add_mode({streams, static_cast<qam_order>(m),
                              static_cast<code_rate>(r), 2});
        }
    }

    //! A link's own packet_bits may not fit every one.
    void add_mode(transmission sent)
    {
        sent.packet_bits = fitting_packet_bits(link, sent);
        const int bits = packets_per_subframe(link, sent) * (sent.packet_bits - crc_bits);
        if (bits > 0)
            ranks.back().modes.emplace_back(sent, bits * link.sizes().sample_rate() /
                                                      link.sizes().subframe_samples());
    }

    //! From the streams, on the sampled subcarriers. An empty precoder is the open loop.
    std::vector<cfloat> effective_channel(span<const cfloat> h,
                                          int streams,
                                          const std::vector<cfloat>& precoder) const
    {
        const int tx = link.tx();
        const std::size_t given = h.size() / tx / link.rx();
        const bool is_flat = given == 1 && (streams == tx || !precoder.empty());
        const int count = is_flat ? 1 : sampled_subcarriers;
        std::vector<cfloat> weights = precoder.empty() ? identity(tx) : precoder;
        for (cfloat& weight : weights)
            weight *= std::sqrt(static_cast<float>(tx) / static_cast<float>(streams));

        std::vector<cfloat> result(count * link.rx() * streams);
        for (int i = 0; i < count; ++i) {
            const int k = (2 * i + 1) * link.sizes().subcarriers / (2 * count);
            for (int at = 0; at < tx * streams && precoder.empty() && streams < tx; ++at)
                weights[at] = open_loop_weight(link.sizes(), tx, streams, at / streams,
                                               at % streams, k);
            const cfloat* row = &h[(2 * i + 1) * given / (2 * count) * link.rx() * tx];
            for (int u = 0; u < link.rx(); ++u, row += tx)
                for (int a = 0; a < tx; ++a)
                    for (int s = 0; s < streams; ++s)
                        result[(i * link.rx() + u) * streams + s] +=
                            row[a] * weights[a * streams + s];
        }
        return result;
    }

    std::vector<std::vector<cfloat>> precoders_for(span<const cfloat> h,
                                                   int streams) const
    {
        if (precoding == precoding_kind::none)
            return {{}};
        std::vector<std::vector<cfloat>> precoders{eigen_precoder(h, link.tx(), streams)};
        if (streams > 1)
            precoders.push_back(streams == link.tx() ? identity(streams)
                                                     : mixed(precoders[0], streams));
        return precoders;
    }

    //! In first passes over one stream. A chain that starts with an equalizer pays more
    //! only where that fails. A search pays for the size of its tree.
    double cost_of(const transmission& sent, const effective_snrs& snrs) const
    {
        const double searched =
            starts_linear ? per_at(margin_of({receiver_kind::soft_mmse}, sent, snrs, 0))
                          : 1;
        return sent.streams * (1 + later_passes_cost * searched) +
               0.1 * sent.bits_per_vector();
    }

    //! One precoder and modulation, at any rate.
    struct layering {
        const rank* modes;
        qam_order modulation;
        std::vector<cfloat> precoder, effective;
        effective_snrs snrs;
        double hope = 0; //!< the most throughput, if a search gains all that it can
    };

    //! Returns the most throughput of those that it adds.
    double add_candidates(const layering& way,
                          double search_gain,
                          std::vector<candidate>& all) const
    {
        double most = 0;
        for (const auto& [sent, rate] : way.modes->modes) {
            if (sent.modulation != way.modulation)
                continue;
            const double margin = margin_of(receiver, sent, way.snrs, search_gain);
            all.push_back({{sent.streams, sent.modulation, sent.rate, way.precoder,
                            rate * per_at(-margin), per_at(margin)},
                           margin,
                           cost_of(sent, way.snrs)});
            most = std::max(most, all.back().choice.throughput);
        }
        return most;
    }

    //! The search's gain takes a simulation, so the ways that cannot win are spared it.
    std::vector<candidate> candidates_for(span<const cfloat> h, double noise) const
    {
        std::vector<layering> ways;
        std::vector<candidate> all;
        for (const rank& own : ranks) {
            for (const std::vector<cfloat>& precoder : precoders_for(h, own.streams)) {
                const std::vector<cfloat> effective =
                    effective_channel(h, own.streams, precoder);
                int modulation = 0;
                for (const effective_snrs& snrs :
                     effective_snrs_of(effective, own.streams, link.rx(), noise)) {
                    ways.push_back({&own, static_cast<qam_order>(modulation++), precoder,
                                    effective, snrs});
                    ways.back().hope = add_candidates(ways.back(), joint_gain(snrs), all);
                }
            }
        }
        all.clear();
        std::stable_sort(
            ways.begin(), ways.end(),
            [](const layering& a, const layering& b) { return a.hope > b.hope; });
        double most = 0;
        for (const layering& way : ways) {
            const bool matters = way.hope >= (1 - near_equal) * most &&
                                 joint_gain(way.snrs) > negligible_db;
            const float gain = matters ? search_gain_of(way.effective, way.modes->streams,
                                                        link.rx(), way.modulation, noise)
                                       : 0;
            most = std::max(
                most, add_candidates(way, std::min(gain, joint_gain(way.snrs)), all));
        }
        return all;
    }

    const link_config link;
    const precoding_kind precoding;
    const receiver_likeness receiver;
    const bool starts_linear;
    std::vector<rank> ranks;
};

link_adapter::link_adapter(const link_config& link,
                           const detector_chain& detectors,
                           precoding_kind precoding)
    : d_impl(std::make_shared<impl>(link, detectors, precoding))
{
}

link_choice link_adapter::choose(span<const cfloat> h, double noise_variance) const
{
    const link_config& link = d_impl->link;
    require(!h.empty() && h.size() % (link.rx() * link.tx()) == 0,
            "the channel must be matrices of ", link.rx(), " x ", link.tx(),
            " (rx x tx)");
    require(noise_variance >= 0 && std::isfinite(noise_variance),
            "noise_variance must be finite and not negative, not ", noise_variance);
    double power = 0;
    for (const cfloat gain : h)
        power += std::norm(std::complex<double>(gain)) / static_cast<double>(h.size());
    require(std::isfinite(power), "the channel must be finite");
    const double noise = std::max({std::min(noise_variance, 1e30), 1e-8 * power,
                                   1e-30}); // single precision ends there

    const std::vector<candidate> all = d_impl->candidates_for(h, noise);
    const auto best_by = [&all](auto merit) {
        return *std::max_element(
            all.begin(), all.end(),
            [&](const candidate& a, const candidate& b) { return merit(a) < merit(b); });
    };
    const link_choice most =
        best_by([](const candidate& each) { return each.choice.throughput; }).choice;
    if (most.per > 0.999) // nothing is likely to work: the slowest comes nearest
        return best_by([](const candidate& each) {
                   return std::tuple(each.choice.modulation == qam_order::qpsk &&
                                         each.choice.rate == code_rate::one_quarter,
                                     -each.choice.streams, each.margin);
               })
            .choice;
    return best_by([&most](const candidate& each) {
               return std::tuple(
                   each.choice.throughput >= (1 - near_equal) * most.throughput,
                   -std::round(each.cost), each.choice.throughput, each.margin);
           })
        .choice;
}

} // namespace gr::ulbc
