// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/built_in.h"
#include "detection/tree/findings.h"
#include "detection/tree/list_search.h"
#include "detection/tree/tile_priors.h"

namespace gr::ulbc::detection {

/*!
 * What all tree searches share. A tile of vectors at a time is reduced to the triangular
 * systems of tile.h, and search() finds each one's best point. The LLRs, the caller's
 * antenna order and erased vectors are dealt with here.
 */
class tree_detector : public built_in_detector
{
public:
    tree_detector(const detector_shape& shape,
                  const detector_options& options,
                  const traits& needs = {});

protected:
    //! Fills d_found for the tile's vector in this lane.
    virtual void search(int lane) = 0;
    //! The tile holds `count` vectors of the batch, from `first` on. Searches each in
    //! turn.
    virtual void search_tile(int first, int count);
    //! For a search that puts work off until the batch's last tile.
    virtual void finish_batch() {}

    //! QRD-M's breadth-first search, less what `rule` and the known point's distance
    //! prune.
    void search_breadth_first(int lane, pruning rule, const point& known = no_point);
    //! Makes a point the result, with no counter-hypotheses.
    void accept(const point& best, int nodes);
    //! What a radius must grow by for soft output: a metric this far beyond the best
    //! gives    //! an extrinsic LLR at the clip, whatever the bit's prior.
    float slack(int lane) const
    {
        const float prior = d_tile.size.with_priors ? d_priors->largest(lane) : 0;
        return d_settings.options.soft
                   ? (d_settings.llr_clip + prior) * d_tile.noise[lane]
                   : 0;
    }
    int levels() const { return d_settings.size.levels; }

    tile d_tile{};
    finding d_found{};
    findings d_batch{};
    const workspace d_workspace;

private:
    detector_counts run(const detector_input& input, const detector_output& output) final;
    void record(int lane, int at);
    void subtract_priors(const float* priors, int count, float* llr) const;

    const int d_tx;
    const int d_bits;
    std::unique_ptr<tile_priors> d_priors; // made when first needed
};

} // namespace gr::ulbc::detection
