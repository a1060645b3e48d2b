// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>

#include "channel/tap_kernel.h"

#include <volk/volk_alloc.hh>

namespace gr::ulbc {

/*!
 * A channel model applied to sample streams, with noise.
 *
 * It adds no delay of its own: the delay filters look ahead instead. Tap gains are worked
 * out at knots, and joined by straight lines. The output does not depend on how the input
 * is cut into calls.
 */
class time_channel
{
public:
    static constexpr int look_ahead = delay_filter_lead + 1;

    //! The model must outlive the channel.
    time_channel(const channel_model& model, double sample_rate, std::uint64_t seed);

    //! Starts drop `index`, as it is `age` samples after its beginning. Counting modulo
    //! 2^64, that may be before it.
    void start_drop(std::uint64_t index, std::uint64_t age = 0);
    //! Forgets the samples that are still on their way.
    void clear();
    //! The mobile carries on from where it is.
    void set_speed(double speed);
    void set_noise_variance(double variance)
    {
        d_noise = static_cast<float>(std::sqrt(variance));
    }

    std::uint64_t drop_index() const { return d_drop_index; }
    std::uint64_t age() const { return d_age; }
    //! Wavelengths travelled in this drop, so many samples from now.
    double position(double samples_ahead) const;

    //! Makes `count` samples for each antenna. Of the `available` input samples, those
    //! after `count` are only looked at; any that are missing count as zeros.
    void process(const cfloat* const* in, int available, int count, cfloat* const* out);

private:
    void lay_knots();
    void sum_rays(std::vector<cfloat>& gains);
    void take_input(const cfloat* const* in, int first, int available, int count);
    void emit(int first, int count, cfloat* const* out);

    const channel_model& d_model;
    double d_sample_rate;
    std::uint64_t d_seed;
    std::uint64_t d_drop_index = 0;
    channel_drop d_drop;
    std::array<delay_filter, phases - 1> d_phase_filters{};
    std::vector<tap_kernel::tap_delay> d_delays;

    std::uint64_t d_age = 0;
    std::uint64_t d_anchor_age = 0; // when the speed last changed
    double d_anchor_position = 0;
    double d_step = 0; // wavelengths a sample
    int d_knot_spacing = 1;
    bool d_held = false; // as tap_kernel::job has it
    int d_since_knot = 0;
    std::vector<cfloat> d_gains, d_slopes;
    std::vector<cfloat> d_next_gains; // at the next knot
    //! Of each ray at that knot, and from one knot to the next. Empty before the first.
    std::vector<std::complex<double>> d_phasors, d_turns;
    std::vector<cfloat> d_rounded_phasors;

    int d_history;
    int d_stride; // between planes, of which each part of each antenna has `phases`
    int d_now;    // where the next sample stands in each plane of d_input
    volk::vector<float> d_input, d_output;
    std::vector<cfloat> d_noisy;

    float d_noise = 0;
    std::vector<std::uint64_t> d_noise_keys; // by antenna
};

} // namespace gr::ulbc
