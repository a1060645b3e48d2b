// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/settings.h"

#include "common/require.h"

namespace gr::ulbc::detection {
namespace {

using algorithm = detector_algorithm;

//! The paper's M for 16-QAM. docs/detectors.md has what the others lose against ML.
int default_m(qam_order modulation)
{
    constexpr std::array by_order{32, 64, 128, 256};
    return by_order.at(static_cast<int>(modulation));
}

std::vector<int>
choose_survivors(int tx, qam_order modulation, const detector_options& options)
{
    const int levels = 2 * tx;
    std::vector<int> m =
        options.m.empty() ? std::vector{default_m(modulation)} : options.m;
    require(m.size() == 1 || static_cast<int>(m.size()) == levels,
            "m must be one number, or one for each of the ", levels,
            " levels (2 * tx), not ", m.size(), " numbers");
    for (const int value : m)
        require_range("m", value, 1, detector_options::max_m);
    m.resize(levels, m.front());

    const int bits = bits_per_symbol(modulation);
    if (options.algorithm == algorithm::ml) {
        require(tx * bits <= detector_options::max_ml_bits, "ml tries at most 2^",
                detector_options::max_ml_bits, " points, and ", tx, " streams of ",
                name_of(modulation), " have 2^", tx * bits,
                ": sphere gives the same result");
        m.assign(levels, 1 << detector_options::max_ml_bits);
    }
    int alive = 1;
    for (int& value : m)
        alive = value = std::min(value, alive << (bits / 2));
    return m;
}

ridge_kind choose_ridge(const detector_options& options)
{
    if (options.algorithm == algorithm::zf)
        return ridge_kind::least;
    return options.algorithm == algorithm::mmse || options.ordering == qr_ordering::mmse
               ? ridge_kind::noise
               : ridge_kind::none;
}

} // namespace

settings::settings(int tx, int rx, qam_order modulation, const detector_options& chosen)
    : options(chosen), constellation(modulation)
{
    require_separable_streams(tx, rx);
    survivors = choose_survivors(tx, modulation, options);
    require_range("threshold", options.threshold, 0, 1e6);
    require_range("node_budget", options.node_budget, 2 * tx,
                  detector_options::max_node_budget);

    const bool exact = linear() || options.algorithm == algorithm::ml ||
                       options.algorithm == algorithm::sphere;
    llr_clip =
        options.llr_clip.value_or(exact ? largest_llr : detector_options::list_llr_clip);
    require(llr_clip > 0, "llr_clip must be positive, not ", llr_clip);
    llr_clip = std::min(llr_clip, largest_llr);

    const bool sorted = !linear() && options.ordering != qr_ordering::unsorted;
    qr = {tx, rx, constellation.spacing(), sorted, choose_ridge(options)};
    size = {2 * tx, constellation.axis_bits(), qr.ridge != ridge_kind::none};
}

bool settings::linear() const
{
    return options.algorithm == algorithm::zf || options.algorithm == algorithm::mmse;
}

bool settings::needs_noise_variance() const
{
    return options.soft || options.ordering == qr_ordering::mmse ||
           options.algorithm == algorithm::mmse ||
           options.algorithm == algorithm::qrdm_adaptive;
}

std::vector<int> settings::children() const
{
    std::vector<int> counts{constellation.axis_size()};
    for (std::size_t depth = 1; depth < survivors.size(); ++depth)
        counts.push_back(survivors[depth - 1] * constellation.axis_size());
    return counts;
}

int settings::most_children() const
{
    const std::vector<int> counts = children();
    return *std::max_element(counts.begin(), counts.end());
}

} // namespace gr::ulbc::detection

namespace gr::ulbc {

detector_chain cascade(detector_options search)
{
    detector_options first;
    first.algorithm = detector_algorithm::mmse;
    search.algorithm = detector_algorithm::ulbc;
    first.soft = search.soft = true;
    return {first, search};
}

detector_chain chain_named(const std::string& name, detector_options options)
{
    if (name == "cascade")
        return cascade(options);
    try {
        options.algorithm = parse<detector_algorithm>(name);
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(error.what() + std::string(", cascade"));
    }
    return {options};
}

} // namespace gr::ulbc
