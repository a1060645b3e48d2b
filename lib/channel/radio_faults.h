// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/impairment_parameters.h>

#include "channel/amplifier.h"
#include "channel/interferer.h"

#include <optional>
#include <utility>

namespace gr::ulbc {

/*!
 * Applies impairment_parameters, one instant at a time.
 *
 * gr-channels has most of these effects for one stream. But the chains here must share
 * their phase noise, and its resampler's error is -27 dB at the edge of the 3 MHz band.
 */
class radio_faults
{
public:
    static constexpr int look_ahead = delay_filter_lead;
    static constexpr int look_back = delay_filter_length - 1 - look_ahead;

    struct progress {
        int consumed;
        int produced;
        //! Samples were lost just before the first that was produced, or the stream has
        //! just begun: its time in seconds, as UHD would tag it.
        std::optional<double> time;
    };

    explicit radio_faults(const impairment_parameters& parameters);

    //! For a sweep: starts again with the phase noise and the interferer of this drop,
    //! and anywhere between two losses.
    void start_drop(std::uint64_t index);

    void set_carrier_offset(double hz);
    void set_clock_offset(double ppm);

    //! Works through at most `count` input samples, around which look_back and look_ahead
    //! more must be readable.
    progress process(const cfloat* const* in, int count, cfloat* const* out, int room);

private:
    cfloat resample(const cfloat* at) const;
    cfloat digitise(cfloat value) const;

    impairment_parameters d_parameters;
    std::vector<delay_filter> d_filters;
    std::vector<cfloat> d_chains;
    cfloat d_q_weights; // what I and Q give to Q
    double d_phase_jitter;
    random_source d_random;
    std::optional<amplifier> d_amplifier;
    std::optional<interferer> d_interferer;

    double d_phase = 0;
    int d_skip = 0;     // input samples that the next output lies past the consumed ones
    double d_delay = 0; // and how far before that sample it lies
    std::int64_t d_made = 0; // with the lost ones
    bool d_time_due = true;
};

} // namespace gr::ulbc
