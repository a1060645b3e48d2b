// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/mac_frame.h"
#include "mac/control.h"

#include <map>

namespace gr::ulbc {

//! What became of the peer's latest frames. It tells new frames from stale ones, and
//! makes the reports.
class frame_log
{
public:
    enum class age {
        newest,
        late,  //!< overtaken, or a copy: its data is good, and the rest is out of date
        stale, //!< too far from the others to be trusted
    };

    //! \param counter that of the frame which makes the connection
    explicit frame_log(std::uint32_t counter);

    //! A control message proves a frame's counter. Without one, a frame must lie within a
    //! report's reach of the last that had one.
    age add(const received_frame& frame, const std::optional<control_message>& control);

    //! Of the frames that the peer may be waiting to hear of. The lists of packets take
    //! no more than `bytes`: a frame for which there is no room counts as missed.
    frame_report report(int bytes) const;

private:
    // Counters, carried on beyond their 32 bits.
    std::int64_t d_proven;
    std::int64_t d_newest;
    std::int64_t d_oldest_open;
    std::map<std::int64_t, frame_status> d_statuses;
};

} // namespace gr::ulbc
