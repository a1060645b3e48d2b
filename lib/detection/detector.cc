// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/detector.h>

#include "common/prefetch.h"
#include "common/require.h"
#include "detection/linear.h"
#include "detection/pooled_search.h"
#include "detection/sphere.h"

#include <cmath>
#include <numeric>

namespace gr::ulbc {

using namespace detection;

class detector::impl
{
public:
    impl(int tx, int rx, qam_order modulation, const detector_options& options)
        : d_settings(tx, rx, modulation, options), d_tx(tx),
          d_bits(tx * bits_per_symbol(modulation)),
          d_room(room_for_search(d_settings.most_children()))
    {
        d_tile.size = d_settings.size;
        if (options.soft)
            d_batch.sizes.resize(batch_size * d_bits);
        else if (options.algorithm == algorithm::ulbc)
            d_pool = std::make_unique<search_pool>(d_settings);
    }

    const settings& chosen() const { return d_settings; }

    detector_counts detect(const detector_input& input, const detector_output& output)
    {
        require(
            input.noise_variance || !d_settings.needs_noise_variance(),
            "noise_variance is needed for soft output, for mmse, for the mmse ordering "
            "and for qrdm-adaptive");
        detector_counts counts;
        if (d_settings.linear()) {
            counts.vectors = input.count;
            counts.erased = detect_linearly(d_settings, input, output);
            clear(output.nodes, input.count);
            clear(output.truncated, input.count);
            return counts;
        }
        const output_form form{d_settings.size, d_settings.qr.spacing,
                               d_settings.options.soft};
        for (std::size_t first = 0; first < input.count; first += batch_size) {
            const int count =
                static_cast<int>(std::min<std::size_t>(batch_size, input.count - first));
            for (int at = 0; at < count; at += tile_size) {
                const int in_tile = std::min(tile_size, count - at);
                triangularise(d_settings.qr, input, first + at, in_tile, d_tile);
                search_tile(at, in_tile);
                if (output.symbols) // they are written all at once, and would wait for
                                    // memory
                    prefetch(output.symbols + (first + at) * d_tx, in_tile * d_tx);
            }
            if (d_pool)
                search_pooled(*d_pool, d_room, d_batch);
            counts += write_findings(d_batch, form, count, from_vector(output, first));
        }
        return counts;
    }

private:
    using algorithm = detector_algorithm;

    //! The tile holds the batch's vectors from `first` on.
    void search_tile(int first, int count)
    {
        const algorithm name = d_settings.options.algorithm;
        const int levels = d_settings.size.levels;
        d_batch.open(d_tile, first);
        if (name == algorithm::ulbc || name == algorithm::ulbc_paper ||
            name == algorithm::babai)
            find_babai_points(d_tile, count, d_babai);
        if (d_pool) {
            d_batch.accept(d_babai, first, proof_nodes());
            return add_unproven(d_tile, d_babai, first, count, *d_pool);
        }
        if (name == algorithm::babai && !d_settings.options.soft)
            return d_batch.accept(d_babai, first, levels);
        for (int lane = 0; lane < count; ++lane) {
            if (!d_tile.erased[lane]) {
                search(lane);
                record(lane, first + lane);
            }
        }
    }

    //! The Babai path, and one sibling at each level.
    int proof_nodes() const { return 2 * d_settings.size.levels; }

    void search(int lane)
    {
        const detector_options& options = d_settings.options;
        const float noise = d_tile.noise[lane];
        const float slack = options.soft ? d_settings.llr_clip * noise : 0;
        const auto breadth_first = [&](pruning rule, const point& known) {
            search_list(d_tile, lane,
                        {d_settings.survivors.data(), rule, known, options.soft, slack,
                         options.threshold * noise},
                        d_room, d_found);
        };
        const auto within_babai_radius = [&](pruning rule) {
            breadth_first(rule, d_babai.at(lane));
            d_found.nodes += d_settings.size.levels;
        };

        d_found.truncated = false;
        switch (options.algorithm) {
        case algorithm::ulbc:
            if (d_babai.runner_up[lane] >= d_babai.distance[lane] + slack)
                return accept_babai_point(lane, proof_nodes());
            return within_babai_radius(pruning::shrinking_radius);
        case algorithm::ulbc_paper:
            return within_babai_radius(pruning::lone_first_survivor);
        case algorithm::babai:
            return accept_babai_point(lane, d_settings.size.levels);
        case algorithm::qrdm_adaptive:
            return breadth_first(pruning::noise_threshold, no_point);
        case algorithm::qrdm_feedback:
            return breadth_first(pruning::decision_feedback, no_point);
        case algorithm::sphere:
            return search_sphere(d_tile, lane, {options.soft, slack, options.node_budget},
                                 d_found);
        default: // qrdm, and ml, which is qrdm with every branch kept
            return breadth_first(pruning::nothing_more, no_point);
        }
    }

    void accept_babai_point(int lane, int nodes)
    {
        d_found.best = d_babai.at(lane);
        d_found.nodes = nodes;
        std::fill_n(d_found.rival, d_bits, INFINITY);
    }

    //! A bit with no rival is as sure as the clip allows. But a search that was cut short
    //! proves nothing by finding none, so it claims no more than a list search does.
    void record(int lane, int at)
    {
        d_batch.set_path(at, d_found.best.indices);
        d_batch.nodes[at] = d_found.nodes;
        d_batch.truncated[at] = d_found.truncated;
        if (!d_settings.options.soft)
            return;
        const float weight = 1 / d_tile.noise[lane];
        const float clip = d_found.truncated ? std::min(d_settings.llr_clip,
                                                        detector_options::list_llr_clip)
                                             : d_settings.llr_clip;
        std::transform(d_found.rival, d_found.rival + d_bits, &d_batch.sizes[at * d_bits],
                       [=, best = d_found.best.distance](float rival) {
                           return std::min((rival - best) * weight, clip);
                       });
    }

    template <class T>
    static void clear(T* values, std::size_t count)
    {
        if (values)
            std::fill_n(values, count, T{});
    }

    detector_output from_vector(const detector_output& out, std::size_t first) const
    {
        return {out.symbols ? out.symbols + first * d_tx : nullptr,
                out.llr ? out.llr + first * d_bits : nullptr,
                out.nodes ? out.nodes + first : nullptr,
                out.truncated ? out.truncated + first : nullptr};
    }

    tile d_tile{};
    babai_points d_babai{};
    finding d_found{};
    findings d_batch{};
    const settings d_settings;
    const int d_tx;
    const int d_bits;
    const list_room d_room;
    std::unique_ptr<search_pool> d_pool; // for hard ulbc
};

detector::detector(int tx, int rx, qam_order modulation, const detector_options& options)
    : d_impl(std::make_unique<impl>(tx, rx, modulation, options))
{
}

detector::detector(detector&&) noexcept = default;
detector& detector::operator=(detector&&) noexcept = default;
detector::~detector() = default;

bool detector::needs_noise_variance() const
{
    return d_impl->chosen().needs_noise_variance();
}

const std::vector<int>& detector::survivors() const { return d_impl->chosen().survivors; }

int detector::qrdm_nodes() const
{
    const std::vector<int> children = d_impl->chosen().children();
    return std::accumulate(children.begin(), children.end(), 0);
}

detector_counts detector::detect(const detector_input& input,
                                 const detector_output& output)
{
    return d_impl->detect(input, output);
}

} // namespace gr::ulbc
