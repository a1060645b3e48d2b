// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/qr/qr.h"

#include <cmath>

namespace gr::ulbc::detection {

//! What an algorithm needs, whatever its options. The defaults are a list search's.
struct traits {
    //! Its LLRs are exact, so it needs no clip for missing counter-hypotheses.
    bool exact_llrs = false;
    bool uses_noise_variance = false; //!< even for hard decisions
    bool keeps_every_branch = false;  //!< M does not apply
    //! A linear equalizer's regularisation. Unset for a tree search, which sorts its
    //! streams.
    std::optional<ridge_kind> linear = {};
    bool takes_priors = false;
};

//! A detector's options, checked and with their defaults filled in.
struct settings {
    settings(const detector_shape& shape,
             const detector_options& chosen,
             const traits& needs = {});

    //! The children that a level without a radius has, for each level from the root.
    std::vector<int> children() const;
    int most_children() const;

    detector_options options;
    qam constellation;
    bool needs_noise_variance;
    bool takes_priors;
    std::vector<int> survivors;
    float llr_clip;
    qr_plan qr;
    tree_size size;
};

//! The clip that the options ask for, or else `otherwise`.
float checked_llr_clip(const detector_options& options, float otherwise);

//! NaN says nothing, and infinity is as sure as an LLR can be.
inline float usable_prior(float llr)
{
    return std::isnan(llr) ? 0 : std::clamp(llr, -largest_llr, largest_llr);
}

} // namespace gr::ulbc::detection
