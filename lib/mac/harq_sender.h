// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/send_stream.h"

namespace gr::ulbc {

//! A frame's codewords, as they are kept to be sent again.
struct sent_codewords {
    struct piece {
        int packet;
        byte_range bytes;
    };

    transmission as = {}; //!< in the frame that they were last in
    int packets = 0;
    byte_string payloads = {};
    std::vector<piece> pieces = {}; //!< of the stream, by rising packet
    int transmissions = 0;          //!< so far
    std::uint32_t counter = 0;      //!< of that frame
    int subframes = 0;              //!< that it has
    double end = 0;                 //!< the time at which it ends

    //! LTE's order of redundancy versions, for the next transmission.
    int redundancy_version() const { return std::array{0, 2, 3, 1}.at(transmissions); }
};

/*!
 * Hybrid ARQ. Only a report leads to a retransmission, and never a timer, so a slow path
 * sends nothing twice.
 *
 * Codewords that failed go out again with another redundancy version. Their bytes go back
 * to the stream, for new codewords, where there is nothing to combine with, or where that
 * has been tried often enough.
 */
class harq_sender
{
public:
    static constexpr int most_transmissions = 4;

    harq_sender(send_stream& stream, int transmissions)
        : d_stream(stream), d_transmissions(transmissions)
    {
    }

    //! For a frame with data, as it is sent. A retransmission is that of due().
    void add(sent_codewords frame);
    //! Returns when the report's newest frame ended, if that was awaiting it.
    std::optional<double> take(const frame_report& report, std::uint32_t next_counter);

    //! The codewords to send again next, in the frame with this counter. Null if there
    //! are none.
    const sent_codewords* due(std::uint32_t next_counter);
    //! Hands those back to the stream.
    void abandon_due();

    //! How far back from this counter a report may still matter.
    int open_frames(std::uint32_t next_counter) const;
    //! Frames and subframes that await a report.
    int frames() const { return static_cast<int>(d_open.size()); }
    int subframes() const;

private:
    struct open_frame {
        sent_codewords sent;
        std::uint32_t parent; //!< of a retransmission
    };

    void resolve(open_frame frame, const frame_status& status);
    void hand_back(const sent_codewords& codewords);
    bool carries(byte_range bytes) const;

    send_stream& d_stream;
    const int d_transmissions;
    std::deque<open_frame> d_open;
    std::deque<sent_codewords> d_failed;
};

} // namespace gr::ulbc
