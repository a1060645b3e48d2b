// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>

namespace gr::ulbc {

/*!
 * Gives each burst its start on a device's clock, in samples.
 *
 * A device's FIFO holds a few milliseconds and then blocks, so a burst is booked only a
 * little before it plays. It therefore follows the burst before whenever it can still
 * reach the device in time. Otherwise the transmitter has been idle or has fallen behind,
 * and the burst starts a whole lead from now.
 *
 * `now` is always in seconds on a steady clock of the host.
 */
class timetable
{
public:
    //! Unsent samples between bursts. A USRP takes a burst that starts on the tick where
    //! the last one ended to be late.
    static constexpr int spacing = 64;

    timetable(double sample_rate, double lead);

    void set_device_time(double seconds, double now);
    bool knows_device_time() const { return d_offset.has_value(); }

    //! The first sample of a burst of this length. `queued` says that its PDU was already
    //! waiting when the burst before had been written. Needs the device's time.
    std::int64_t book(std::int64_t samples, double now, bool queued);

    //! Until the last booked burst has been played; 0 after that.
    double seconds_left(double now) const;

private:
    double d_sample_rate;
    double d_lead;
    std::optional<double> d_offset; //!< the device's time less the host's
    std::int64_t d_free_from = 0;
};

} // namespace gr::ulbc
