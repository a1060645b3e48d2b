// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/mac_options.h>

namespace gr::ulbc {

/*!
 * When a station may send, and for how long. Times are seconds on its own clock.
 *
 * A TDD period has two equal slots, each for a full frame and a guard time. Station 0 has
 * the first. Station 1 takes the period's start from each frame that it hears, so clocks
 * that drift apart do no harm.
 */
class duplex_schedule
{
public:
    //! For the way there and back of 30 km, or for 200 ppm over twice pairing::patience.
    static constexpr double guard = 200e-6;

    struct opening {
        double start;
        int subframes; //!< that fit from there on
    };

    duplex_schedule(const numerology& sizes, duplex_kind duplex, int station);

    //! Of a full frame. Its preamble and header then take a twenty-first of its time.
    int most_subframes() const { return d_most_subframes; }
    //! The seconds that a frame of so many samples keeps the transmitter busy.
    double duration_of(std::int64_t samples) const;
    double full_frame() const;

    //! The first from `earliest` on, with room for at least one subframe. Unset for a
    //! station 1 that has not heard station 0 lately.
    std::optional<opening> next(double earliest) const;
    //! Returns when the frame ends.
    double book(double start, std::int64_t samples);

    //! In TDD: microseconds from the start of the period.
    std::optional<std::uint16_t> phase_of(double start) const;
    //! A frame with this phase began to arrive at that time.
    void follow(double arrival, std::uint16_t phase);

private:
    double slot() const { return full_frame() + guard; }

    const numerology d_sizes;
    const bool d_takes_turns;
    const int d_station;
    const int d_most_subframes;
    double d_origin = 0; // the start of any period
    double d_followed = -INFINITY;
    double d_free_from = -INFINITY;
};

} // namespace gr::ulbc
