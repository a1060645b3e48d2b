// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/qr.h"

namespace gr::ulbc::detection {

//! A detector's options, checked and with their defaults filled in.
struct settings {
    settings(int tx, int rx, qam_order modulation, const detector_options& chosen);

    bool linear() const;
    bool needs_noise_variance() const;
    //! The children that a level without a radius has, for each level from the root.
    std::vector<int> children() const;
    int most_children() const;

    detector_options options;
    qam constellation;
    std::vector<int> survivors;
    float llr_clip;
    qr_plan qr;
    tree_size size;
};

} // namespace gr::ulbc::detection
