// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/tree/tree_detector.h"

#include "common/prefetch.h"

#include <cmath>

namespace gr::ulbc::detection {

tree_detector::tree_detector(const detector_shape& shape,
                             const detector_options& options,
                             const traits& needs)
    : built_in_detector(shape, options, needs),
      d_workspace(search_workspace(d_settings.most_children())), d_tx(shape.tx),
      d_bits(shape.bits_per_vector())
{
    d_tile.size = d_settings.size;
    if (options.soft)
        d_batch.magnitudes.resize(batch_size * d_bits);
}

detector_counts tree_detector::run(const detector_input& input,
                                   const detector_output& out)
{
    detector_counts counts;
    d_tile.size.with_priors = input.prior_llr != nullptr;
    if (input.prior_llr && !d_priors)
        d_priors = std::make_unique<tile_priors>();
    const output_form form{d_settings.size, d_settings.qr.spacing,
                           d_settings.options.soft};
    for (std::size_t first = 0; first < input.count; first += batch_size) {
        const int count =
            static_cast<int>(std::min<std::size_t>(batch_size, input.count - first));
        for (int at = 0; at < count; at += tile_size) {
            const int in_tile = std::min(tile_size, count - at);
            triangularise(d_settings.qr, input, first + at, in_tile, d_tile);
            if (input.prior_llr)
                d_priors->load(input.prior_llr + (first + at) * d_bits, in_tile,
                               d_settings.constellation, d_tile);
            d_batch.open(d_tile, at);
            search_tile(at, in_tile);
            // The symbols are written all at once, and would wait for memory.
            if (out.symbols)
                prefetch(out.symbols + (first + at) * d_tx, in_tile * d_tx);
        }
        finish_batch();
        counts += write_findings(d_batch, form, count,
                                 {out.symbols ? out.symbols + first * d_tx : nullptr,
                                  out.llr ? out.llr + first * d_bits : nullptr,
                                  out.nodes ? out.nodes + first : nullptr,
                                  out.truncated ? out.truncated + first : nullptr});
        if (input.prior_llr && out.llr && d_settings.options.soft)
            subtract_priors(input.prior_llr + first * d_bits, count,
                            out.llr + first * d_bits);
    }
    return counts;
}

void tree_detector::search_tile(int first, int count)
{
    for (int lane = 0; lane < count; ++lane) {
        if (d_tile.erased[lane])
            continue;
        d_found.truncated = false;
        search(lane);
        record(lane, first + lane);
    }
}

void tree_detector::search_breadth_first(int lane, pruning rule, const point& known)
{
    const detector_options& options = d_settings.options;
    search_list(d_tile, lane,
                {d_settings.survivors.data(), rule, known, options.soft, slack(lane),
                 options.threshold * d_tile.noise[lane]},
                d_workspace, d_found);
}

void tree_detector::accept(const point& best, int nodes)
{
    d_found.best = best;
    d_found.nodes = nodes;
    std::fill_n(d_found.counter_metric, d_bits, INFINITY);
}

//! A max-log LLR's magnitude is the counter-hypothesis's metric less the best, over the
//! noise variance. A bit without one gets the clip. A truncated search proves nothing by
//! finding none, so its clip is no larger than a list search's.
void tree_detector::record(int lane, int at)
{
    d_batch.set_path(at, d_found.best.indices);
    d_batch.nodes[at] = d_found.nodes;
    d_batch.truncated[at] = d_found.truncated;
    if (!d_settings.options.soft)
        return;
    const float weight = 1 / d_tile.noise[lane];
    const float clip =
        d_found.truncated ? std::min(d_settings.llr_clip, detector_options::list_llr_clip)
                          : d_settings.llr_clip;
    float* magnitudes = &d_batch.magnitudes[at * d_bits];
    const float best = d_found.best.distance;
    if (!d_tile.size.with_priors) {
        std::transform(
            d_found.counter_metric, d_found.counter_metric + d_bits, magnitudes,
            [=](float counter) { return std::min((counter - best) * weight, clip); });
        return;
    }
    // These LLRs are a posteriori, and the clip is for what is left without the prior.
    const int axis_bits = d_tile.size.axis_bits;
    for (int level = 0, bit = 0; level < levels(); ++level) {
        const int label =
            d_settings.constellation.label(index_at(d_found.best.indices, level));
        for (int b = 0; b < axis_bits; ++b, ++bit) {
            const float agreement =
                label >> b & 1 ? d_priors->llr(lane, bit) : -d_priors->llr(lane, bit);
            magnitudes[bit] = std::min((d_found.counter_metric[bit] - best) * weight,
                                       std::max(clip + agreement, 0.0F));
        }
    }
}

void tree_detector::subtract_priors(const float* priors, int count, float* llr) const
{
    const float clip = d_settings.llr_clip;
    for (int at = 0; at < count; ++at)
        for (int i = at * d_bits; !d_batch.erased[at] && i < (at + 1) * d_bits; ++i)
            llr[i] = std::clamp(llr[i] - usable_prior(priors[i]), -clip, clip);
}

} // namespace gr::ulbc::detection
