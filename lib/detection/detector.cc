// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/detector.h>

#include "common/require.h"
#include "detection/babai.h"
#include "detection/linear.h"
#include "detection/list_search.h"
#include "detection/settings.h"
#include "detection/sphere.h"

#include <cmath>
#include <numeric>

namespace gr::ulbc {

using namespace detection;

namespace {

int largest(const std::vector<int>& values)
{
    return *std::max_element(values.begin(), values.end());
}

} // namespace

class detector::impl
{
public:
    impl(int tx, int rx, qam_order modulation, const detector_options& options)
        : d_settings(tx, rx, modulation, options), d_qam(d_settings.constellation),
          d_tx(tx), d_bits(tx * d_qam.bits()), d_lists(largest(d_settings.children()))
    {
        d_tile.levels = 2 * tx;
        d_tile.axis_bits = d_qam.axis_bits();
        for (int index = 0; index < d_qam.axis_size(); ++index)
            d_amplitudes[index] = d_qam.amplitude(index);
    }

    const settings& chosen() const { return d_settings; }

    detector_counts detect(const detector_input& input, const detector_output& output)
    {
        require(
            input.noise_variance || !d_settings.needs_noise_variance(),
            "noise_variance is needed for soft output, for mmse, for the mmse ordering "
            "and for qrdm-adaptive");
        detector_counts counts;
        counts.vectors = input.count;
        if (d_settings.linear()) {
            counts.erased = detect_linearly(d_settings, input, output);
            clear(output.nodes, input.count);
            clear(output.truncated, input.count);
            return counts;
        }
        for (std::size_t first = 0; first < input.count; first += tile_size) {
            const int count =
                static_cast<int>(std::min<std::size_t>(tile_size, input.count - first));
            triangularise(d_settings.qr, input, first, count, d_tile);
            search_tile(count, from_vector(output, first), counts);
        }
        return counts;
    }

private:
    using algorithm = detector_algorithm;

    void search_tile(int count, const detector_output& output, detector_counts& counts)
    {
        const algorithm name = d_settings.options.algorithm;
        if (name == algorithm::ulbc || name == algorithm::ulbc_paper ||
            name == algorithm::babai)
            find_babai_points(d_tile, count, d_babai);
        for (int lane = 0; lane < count; ++lane) {
            if (d_tile.erased[lane]) {
                erase(from_vector(output, lane));
                ++counts.erased;
                continue;
            }
            search(lane);
            write(lane, from_vector(output, lane));
            counts.nodes += d_found.nodes;
            counts.nodes_max = std::max<std::uint64_t>(counts.nodes_max, d_found.nodes);
            counts.truncated += d_found.truncated;
        }
    }

    void search(int lane)
    {
        const detector_options& options = d_settings.options;
        const float noise = d_tile.noise[lane];
        const float slack = options.soft ? d_settings.llr_clip * noise : 0;
        const auto breadth_first = [&](pruning rule, const point& known) {
            search_list(d_tile, lane,
                        {d_settings.survivors.data(), rule, known, options.soft, slack,
                         options.threshold * noise},
                        d_lists, d_found);
        };
        const auto within_babai_radius = [&](pruning rule) {
            breadth_first(rule, d_babai.at(lane));
            d_found.nodes += d_tile.levels;
        };

        d_found.truncated = false;
        switch (options.algorithm) {
        case algorithm::ulbc:
            // The proof needs the Babai path and one sibling at each level.
            if (d_babai.runner_up[lane] >= d_babai.distance[lane] + slack)
                return accept_babai_point(lane, 2 * d_tile.levels);
            return within_babai_radius(pruning::shrinking_radius);
        case algorithm::ulbc_paper:
            return within_babai_radius(pruning::lone_first_survivor);
        case algorithm::babai:
            return accept_babai_point(lane, d_tile.levels);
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
        if (d_settings.options.soft)
            std::fill_n(d_found.rival, d_bits, INFINITY);
    }

    //! Puts what was found back into the caller's antenna order.
    void write(int lane, const detector_output& out) const
    {
        if (out.nodes)
            *out.nodes = d_found.nodes;
        if (out.truncated)
            *out.truncated = d_found.truncated;
        for (int k = 0; k < d_tx && out.symbols; ++k)
            out.symbols[d_tile.antenna[k][lane]] = {
                d_amplitudes[index_at(d_found.best.indices, 2 * k)],
                d_amplitudes[index_at(d_found.best.indices, 2 * k + 1)]};
        if (out.llr)
            write_llrs(lane, out.llr);
    }

    //! A bit with no rival is as sure as the clip allows. But a search that was cut short
    //! proves nothing by finding none, so it claims no more than a list search does.
    void write_llrs(int lane, float* llr) const
    {
        const int axis_bits = d_tile.axis_bits;
        const bool soft = d_settings.options.soft;
        const float weight = 1 / d_tile.noise[lane];
        const float clip = d_found.truncated ? std::min(d_settings.llr_clip,
                                                        detector_options::list_llr_clip)
                                             : d_settings.llr_clip;
        const float* rival = d_found.rival;
        for (int level = 0; level < d_tile.levels; ++level) {
            const int label = d_qam.label(index_at(d_found.best.indices, level));
            float* axis =
                llr + 2 * axis_bits * d_tile.antenna[level / 2][lane] + level % 2;
            for (int bit = 0; bit < axis_bits; ++bit, ++rival) {
                const float size =
                    soft ? std::min((*rival - d_found.best.distance) * weight, clip) : 1;
                axis[2 * (axis_bits - 1 - bit)] =
                    size * static_cast<float>(2 * (label >> bit & 1) - 1);
            }
        }
    }

    template <class T>
    static void clear(T* values, std::size_t count)
    {
        if (values)
            std::fill_n(values, count, T{});
    }

    void erase(const detector_output& out) const
    {
        clear(out.symbols, d_tx);
        clear(out.llr, d_bits);
        clear(out.nodes, 1);
        clear(out.truncated, 1);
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
    const settings d_settings;
    const qam& d_qam;
    const int d_tx;
    const int d_bits;
    search_lists d_lists;

    std::array<float, max_axis_size> d_amplitudes{};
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
