// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * Upper-lower bounded-complexity QRD-M (ULBC QRD-M).
 *
 * M. Mohaisen and K. Chang, "Upper-Lower Bounded-Complexity QRD-M for Spatial
 * Multiplexing MIMO-OFDM Systems", section 4:
 *
 *   Step 1. Find the Babai point. Its squared distance from y, BabaiDist, is the radius.
 *           Extend the root, keep the best M branches, and cancel those beyond the
 * radius. If one branch survives, stop. Step 2. Move to the next level. Step 3. Extend
 * every surviving branch to all its children. Step 4. Keep the M branches with the least
 * accumulated metrics. Step 5. Cancel those beyond the radius. Step 6. At the last level,
 * the best branch is the solution. Otherwise go to step 2.
 *
 * Steps 2 to 6 are QRD-M's but for step 5, and stand in list_search.cc. The visited nodes
 * are at most QRD-M's and the Babai point's: eq. (7).
 *
 * `ulbc-paper` is that algorithm. `ulbc` departs from it in four ways:
 *
 *   A. One survivor at the root fixes one coordinate alone, so stopping there differs
 * from QRD-M on up to 6% of vectors. We stop only if the Babai point is proven the
 * nearest. B. The radius shrinks when a greedy completion of a branch finds a nearer
 * point. Nodes saved elsewhere pay for each completion, so eq. (7) still holds. C. For
 * hard output, the last stream's nearest child is found by slicing. D. For soft output,
 * the radius grows by llr_clip noise variances. That keeps every counter-hypothesis whose
 * LLR would be below the clip.
 *
 * With a priori LLRs, each child's metric has a prior cost too. That is separable by
 * level and never negative, so A and B stand as they are. C is left out.
 *
 * In both algorithms, the list can run empty: M may drop the Babai point's branch and the
 * radius all the others. The Babai point is then the solution.
 */
#include "detection/tree/pooled_search.h"
#include "detection/tree/tree_detector.h"

namespace gr::ulbc::detection {
namespace {

//! Step 1's Babai points, for a whole tile at once.
class babai_radius_search : public tree_detector
{
public:
    using tree_detector::tree_detector;

protected:
    void search_tile(int first, int count) override
    {
        find_babai_points(d_tile, count, d_babai);
        tree_detector::search_tile(first, count);
    }

    //! The rest of step 1, and steps 2 to 6.
    void search_within_radius(int lane, pruning rule)
    {
        search_breadth_first(lane, rule, d_babai.at(lane));
        d_found.nodes += levels(); // the Babai point's
    }

    babai_points d_babai{};
};

class ulbc_as_printed : public babai_radius_search
{
public:
    using babai_radius_search::babai_radius_search;

private:
    void search(int lane) override
    {
        search_within_radius(lane, pruning::lone_first_survivor);
    }
};

class ulbc_detector : public babai_radius_search
{
public:
    ulbc_detector(const detector_shape& shape, const detector_options& options)
        : babai_radius_search(shape, options, with_priors())
    {
    }

protected:
    void search(int lane) override
    {
        // Departures A and D: no other point is within the radius.
        if (d_babai.runner_up[lane] >= d_babai.distance[lane] + slack(lane))
            return accept(d_babai.at(lane), proof_nodes());
        // Departures B and C.
        search_within_radius(lane, pruning::shrinking_radius);
    }

    //! The Babai path, and one sibling at each level.
    int proof_nodes() const { return 2 * levels(); }

private:
    static traits with_priors()
    {
        traits needs;
        needs.takes_priors = true;
        return needs;
    }
};

//! Hard decisions leave few branches to a vector, so several vectors share each list.
class pooled_ulbc_detector : public ulbc_detector
{
public:
    pooled_ulbc_detector(const detector_shape& shape, const detector_options& options)
        : ulbc_detector(shape, options), d_pool(d_settings)
    {
    }

private:
    //! Step 1 and departure A. The unproven vectors wait in the pool.
    void search_tile(int first, int count) override
    {
        if (d_tile.size.with_priors) // the pool slices
            return ulbc_detector::search_tile(first, count);
        find_babai_points(d_tile, count, d_babai);
        d_batch.accept(d_babai, first, proof_nodes());
        add_unproven(d_tile, d_babai, first, count, d_pool);
    }

    //! Steps 2 to 6, with departures B and C.
    void finish_batch() override { search_pooled(d_pool, d_workspace, d_batch); }

    search_pool d_pool;
};

} // namespace

detector_pointer make_ulbc(const detector_shape& shape, const detector_options& options)
{
    if (options.soft)
        return std::make_unique<ulbc_detector>(shape, options);
    return std::make_unique<pooled_ulbc_detector>(shape, options);
}

detector_pointer make_ulbc_paper(const detector_shape& shape,
                                 const detector_options& options)
{
    return std::make_unique<ulbc_as_printed>(shape, options);
}

} // namespace gr::ulbc::detection
