// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

namespace gr::ulbc::detection {

//! The size of `lord`'s search, which is the same for every vector.
struct lord_plan {
    lord_plan(const detector_shape& shape, const detector_options& options);

    int axis_size() const { return 1 << axis_bits; }
    int bits() const { return 2 * tx * axis_bits; }
    int roots() const { return rows * columns; }
    //! Whether its LLRs are the max-log ones.
    bool exact() const { return tx <= 2 && roots() == axis_size() * axis_size(); }
    int nodes(bool with_priors) const;

    int tx;
    int axis_bits;
    float spacing;
    //! The roots are a rectangle of the constellation: so many real parts, and so many
    //! imaginary ones.
    int rows, columns;
    float llr_clip;
};

} // namespace gr::ulbc::detection
