// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/crc32.h"
#include "mac/pdu_queue.h"

#include <boost/icl/interval_set.hpp>

namespace gr::ulbc {

//! The PDUs of one direction of a connection make a stream of records: each has its
//! length before it and a CRC after it.
namespace record {

constexpr int length_bytes = 2;
constexpr int overhead = length_bytes + 4;
//! How far a sender may run ahead of what it knows to be delivered: half of what the
//! fields can count.
constexpr std::uint64_t window_bytes = 1 << (stream_mark::offset_bits - 1);
constexpr std::uint64_t window_pdus = 1 << 15;

//! It holds for no other place in the stream, and for no other stream.
inline std::uint32_t
crc(std::uint32_t nonce, std::uint64_t number, span<const std::uint8_t> pdu)
{
    return crc32_of(pdu.data(), pdu.size(), nonce + static_cast<std::uint32_t>(number));
}

} // namespace record

using byte_range = boost::icl::right_open_interval<std::uint64_t>;
using byte_ranges = boost::icl::interval_set<std::uint64_t, std::less, byte_range>;

//! Keeps each record until the peer has delivered it, or it is given up, and knows which
//! bytes are waiting for a codeword.
class send_stream
{
public:
    //! \param nonce this station's, in the connection
    send_stream(std::uint32_t nonce, mac_stats& counts) : d_nonce(nonce), d_counts(counts)
    {
    }

    //! For a PDU of any size.
    bool has_room() const;
    void append(const queued_pdu& pdu);

    const byte_ranges& waiting() const { return d_waiting; }
    std::uint64_t waiting_bytes() const { return boost::icl::length(d_waiting); }
    //! Copies the first bytes that are waiting, which then no longer are.
    void take(span<std::uint8_t> out);
    //! They wait again, as far as they are still held.
    void resend(byte_range lost);
    bool holds_any_of(byte_range bytes) const { return bytes.upper() > first_offset(); }

    //! The peer has delivered or skipped the PDUs before this one. Returns whether that
    //! is news.
    bool confirm(std::uint16_t next_pdu);
    //! Gives up the PDUs that came before this time.
    void expire(double before);

    bool is_confirmed() const { return d_confirmed.number == d_end.number; }
    //! Set while the peer has yet to learn of PDUs that were given up.
    std::optional<stream_mark> mark() const;
    //! The record that the peer waits for, unless some of it is waiting here.
    std::optional<byte_range> awaited() const;

private:
    struct place {
        std::uint64_t number = 0, offset = 0;
    };
    struct held_record {
        std::uint64_t offset;
        double arrival;
        byte_string bytes;
    };

    std::uint64_t first_number() const { return d_end.number - d_records.size(); }
    std::uint64_t first_offset() const
    {
        return d_records.empty() ? d_end.offset : d_records.front().offset;
    }

    const std::uint32_t d_nonce;
    mac_stats& d_counts;
    std::deque<held_record> d_records;
    byte_ranges d_waiting;
    place d_confirmed; //!< the peer is at least there
    place d_end;
};

} // namespace gr::ulbc
