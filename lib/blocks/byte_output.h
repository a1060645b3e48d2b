// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>
#include <gnuradio/ulbc/span.h>

#include <deque>
#include <mutex>
#include <vector>

namespace gr::ulbc {

//! Holds the PDUs that worker threads deliver until a block writes them as a byte stream.
class byte_output
{
public:
    void push(span<const std::uint8_t> pdu, std::int64_t missing_before);

    bool empty() const;

    //! Writes up to `room` bytes, the first of which is item `offset` of the stream, and
    //! returns how many. Replaces `tags` with those of the PDUs that begin there.
    int
    write(std::uint8_t* out, int room, std::uint64_t offset, std::vector<tag_t>& tags);

private:
    struct waiting_pdu {
        std::vector<std::uint8_t> bytes;
        std::int64_t missing_before;
    };

    mutable std::mutex d_mutex;
    std::deque<waiting_pdu> d_waiting;
    std::size_t d_written = 0; // of the oldest PDU
};

} // namespace gr::ulbc
