// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/settings.h"

#include "common/require.h"

namespace gr::ulbc::detection {
namespace {

//! The paper's M for 16-QAM. docs/detectors.md has what the others lose against ML.
int default_m(qam_order modulation)
{
    constexpr std::array by_order{32, 64, 128, 256};
    return by_order.at(static_cast<int>(modulation));
}

std::vector<int>
choose_survivors(int tx, qam_order modulation, const detector_options& options, bool all)
{
    const int levels = 2 * tx;
    std::vector<int> m =
        options.m.empty() ? std::vector{default_m(modulation)} : options.m;
    require(m.size() == 1 || static_cast<int>(m.size()) == levels,
            "m must be one number, or one for each of the ", levels,
            " levels (two for each stream), not ", m.size(), " numbers");
    for (const int value : m)
        require_range("m", value, 1, detector_options::max_m);
    m.resize(levels, m.front());

    const int bits = bits_per_symbol(modulation);
    if (all) {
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

} // namespace

float checked_llr_clip(const detector_options& options, float otherwise)
{
    const float clip = options.llr_clip.value_or(otherwise);
    require(clip > 0, "llr_clip must be positive, not ", clip);
    return std::min(clip, largest_llr);
}

settings::settings(const detector_shape& shape,
                   const detector_options& chosen,
                   const traits& needs)
    : options(chosen), constellation(shape.modulation),
      needs_noise_variance(needs.uses_noise_variance || chosen.soft ||
                           chosen.ordering == qr_ordering::mmse),
      takes_priors(needs.takes_priors)
{
    const int tx = shape.tx;
    survivors = choose_survivors(tx, shape.modulation, options, needs.keeps_every_branch);
    require_range("threshold", options.threshold, 0, 1e6);
    require_range("node_budget", options.node_budget, 2 * tx,
                  detector_options::max_node_budget);
    llr_clip = checked_llr_clip(
        options, needs.exact_llrs ? largest_llr : detector_options::list_llr_clip);

    const bool sorted = !needs.linear && options.ordering != qr_ordering::unsorted;
    const ridge_kind ridge = needs.linear.value_or(
        options.ordering == qr_ordering::mmse ? ridge_kind::noise : ridge_kind::none);
    qr = {tx, shape.rx, constellation.spacing(), sorted, ridge};
    size = {2 * tx, constellation.axis_bits(), ridge != ridge_kind::none};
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
