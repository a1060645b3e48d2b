// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mac/chunks.h"
#include "mac/send_stream.h"

#include <functional>

namespace gr::ulbc {

using pdu_handler = std::function<void(span<const std::uint8_t>)>;

/*!
 * Joins chunks into records, and delivers their PDUs once, whole and in order.
 *
 * A codeword can pass its CRC-24 and be wrong. Its record's CRC then fails, and the
 * stream waits there. The sender sees that, and sends the record again, over the wrong
 * bytes.
 */
class receive_stream
{
public:
    //! Pieces with gaps between them. Beyond so many, only the next record is added to.
    static constexpr std::size_t most_pieces = 8192;

    //! \param nonce the peer's, in the connection
    receive_stream(std::uint32_t nonce, mac_stats& counts);

    void add(const data_chunk& chunk);
    //! Delivers what is whole. With a mark, it then skips to there, and goes on.
    void deliver(const std::optional<stream_mark>& first_pdu, const pdu_handler& on_pdu);

    std::uint16_t next_pdu() const { return static_cast<std::uint16_t>(d_number); }

private:
    std::int64_t distance_to(std::uint32_t offset) const;
    bool read(std::size_t count);
    void deliver_whole_records(const pdu_handler& on_pdu);
    void advance(std::uint64_t pdus, std::uint64_t bytes);

    const std::uint32_t d_nonce;
    mac_stats& d_counts;
    byte_string d_ring; // the window, from d_offset on
    byte_ranges d_present;
    std::uint64_t d_number = 0, d_offset = 0; // of the next record
    byte_string d_record;
};

} // namespace gr::ulbc
