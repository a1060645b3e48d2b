// SPDX-License-Identifier: GPL-3.0-or-later
// Successive interference cancellation: the nearest child at each level.
// L. Babai, "On Lovasz' lattice reduction and the nearest lattice point problem",
// Combinatorica, 1986.
#include "detection/tree/tree_detector.h"

namespace gr::ulbc::detection {
namespace {

class babai_detector : public tree_detector
{
public:
    using tree_detector::tree_detector;

private:
    void search_tile(int first, int count) override
    {
        find_babai_points(d_tile, count, d_babai);
        if (d_settings.options.soft)
            tree_detector::search_tile(first, count);
        else
            d_batch.accept(d_babai, first, levels());
    }

    void search(int lane) override { accept(d_babai.at(lane), levels()); }

    babai_points d_babai{};
};

} // namespace

detector_pointer make_babai(const detector_shape& shape, const detector_options& options)
{
    return std::make_unique<babai_detector>(shape, options);
}

} // namespace gr::ulbc::detection
