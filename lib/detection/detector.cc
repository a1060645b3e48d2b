// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/detector.h>

#include "common/require.h"
#include "detection/built_in.h"
#include "detection/outside_detector.h"
#include "detection/reduced_detector.h"

#include <numeric>

namespace gr::ulbc {

class detector::impl
{
public:
    impl(const detector_shape& shape, const detector_options& options)
        : shape(shape),
          name(options.factory ? options.factory->name() : name_of(options.algorithm))
    {
        require_separable_streams(shape.tx, shape.rx, max_array_rx);
        if (options.factory) {
            algorithm = std::make_unique<detection::outside_detector>(shape, options);
            return;
        }
#define ULBC_MAKER(enumerator, name) &detection::make_##enumerator,
        constexpr std::array makers{ULBC_DETECTORS(ULBC_MAKER)};
#undef ULBC_MAKER
        const int rx = shape.rx > max_rx ? shape.tx : shape.rx;
        auto built_in = makers.at(static_cast<std::size_t>(options.algorithm))(
            {shape.tx, rx, shape.modulation}, options);
        const std::vector<int> children = built_in->chosen().children();
        qrdm_nodes = std::accumulate(children.begin(), children.end(), 0);
        survivors = built_in->chosen().survivors;
        algorithm = std::move(built_in);
        if (rx < shape.rx)
            algorithm = std::make_unique<detection::reduced_detector>(
                shape, std::move(algorithm));
    }

    const detector_shape shape;
    const std::string name;
    std::unique_ptr<abstract_detector> algorithm;
    std::vector<int> survivors;
    int qrdm_nodes = 0;
};

detector::detector(int tx, int rx, qam_order modulation, const detector_options& options)
    : d_impl(std::make_unique<impl>(detector_shape{tx, rx, modulation}, options))
{
}

detector::detector(detector&&) noexcept = default;
detector& detector::operator=(detector&&) noexcept = default;
detector::~detector() = default;

bool detector::needs_noise_variance() const
{
    return d_impl->algorithm->needs_noise_variance();
}
bool detector::takes_priors() const { return d_impl->algorithm->takes_priors(); }
std::size_t detector::preferred_batch() const
{
    return d_impl->algorithm->preferred_batch();
}
const std::vector<int>& detector::survivors() const { return d_impl->survivors; }
int detector::qrdm_nodes() const { return d_impl->qrdm_nodes; }

detector_counts detector::detect(const detector_input& input,
                                 const detector_output& output)
{
    require(input.noise_variance || !needs_noise_variance(),
            "noise_variance is needed for soft output, for the mmse ordering, and by "
            "detectors such as mmse and qrdm-adaptive");
    require(!input.prior_llr || takes_priors(), d_impl->name,
            " does not take prior_llr: ulbc, qrdm, lord, sphere, ml, mmse-pic and ep do");
    require(!input.prior_llr || input.noise_variance,
            "prior_llr needs the noise_variance");
    const std::size_t count = input.count;
    const std::size_t symbols = count * d_impl->shape.tx;
    const std::size_t bits = count * d_impl->shape.bits_per_vector();
    const std::size_t rx = d_impl->shape.rx;
    detector_results results{{output.llr, bits},        {output.nodes, count},
                             {output.symbols, symbols}, {output.estimates, symbols},
                             {output.truncated, count}, {}};
    if (count > 0)
        d_impl->algorithm->detect(
            {count,
             {input.h, rx * (input.shared_h ? d_impl->shape.tx : symbols)},
             {input.r, count * rx},
             {input.noise_variance, input.shared_noise ? 1 : count},
             {input.prior_llr, bits},
             {input.posterior_llr, input.prior_llr ? bits : 0}},
            results);
    return results.counts;
}

} // namespace gr::ulbc
