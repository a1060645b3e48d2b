// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/lord/lord_plan.h"

#include "common/require.h"
#include "detection/settings.h"

namespace gr::ulbc::detection {
namespace {

//! docs/detectors.md has what these lose against all roots.
int default_roots(const detector_shape& shape)
{
    constexpr std::array by_order{4, 16, 36, 64};
    return shape.tx <= 2 ? detector_options::max_m
                         : by_order.at(static_cast<int>(shape.modulation));
}

} // namespace

lord_plan::lord_plan(const detector_shape& shape, const detector_options& options)
    : tx(shape.tx), axis_bits(bits_per_symbol(shape.modulation) / 2),
      spacing(qam(shape.modulation).spacing())
{
    require(options.m.size() <= 1,
            "m must be one number for lord, that of its roots, not ", options.m.size(),
            " numbers");
    const int m = options.m.empty() ? default_roots(shape) : options.m.front();
    require_range("m", m, 1, detector_options::max_m);
    rows = std::min(static_cast<int>(std::sqrt(m)), axis_size());
    columns = std::min({m / rows, rows + 1, axis_size()});
    // An iterating decoder does better with the clip, even where the LLRs are exact.
    const bool unclipped = exact() && !options.adaptive;
    llr_clip = checked_llr_clip(options, unclipped ? largest_llr
                                                   : detector_options::list_llr_clip);
}

//! Priors leave nothing to slice by, so every child of a level is tried.
int lord_plan::nodes(bool with_priors) const
{
    const int descent = 2 * (tx - 1) * (with_priors ? axis_size() : 1);
    return tx * (rows + roots() * (1 + descent));
}

} // namespace gr::ulbc::detection
