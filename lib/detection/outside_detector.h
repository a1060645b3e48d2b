// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>

namespace gr::ulbc::detection {

/*!
 * Holds a user's detector to the contract of the built-in ones. It keeps the vectors that
 * must be erased away from it, checks its LLRs, and derives decisions and counts from
 * them. Whatever it throws comes out as a std::exception that names it.
 */
class outside_detector : public abstract_detector
{
public:
    outside_detector(const detector_shape& shape, const detector_options& options);

    void detect(const detector_batch& batch, detector_results& results) override;
    bool needs_noise_variance() const override { return d_inner->needs_noise_variance(); }
    bool takes_priors() const override { return d_inner->takes_priors(); }
    std::size_t preferred_batch() const override { return d_inner->preferred_batch(); }

private:
    void collect_usable(const detector_batch& batch);
    void check_llrs() const;
    void write(std::size_t from, std::size_t to, detector_results& results);

    const detector_shape d_shape;
    const detector_factory::sptr d_factory; // it may own the inner detector's code
    const bool d_soft;
    const float d_llr_clip;
    const qam d_constellation;
    std::unique_ptr<abstract_detector> d_inner;

    // The usable vectors alone, without gaps.
    std::vector<std::size_t> d_indices;
    std::vector<cfloat> d_h, d_r;
    std::vector<float> d_noise, d_priors, d_posteriors, d_llr;
    std::vector<std::int32_t> d_nodes;
};

} // namespace gr::ulbc::detection
