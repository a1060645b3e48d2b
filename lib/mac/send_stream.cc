// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/send_stream.h"

#include <boost/endian/conversion.hpp>

namespace gr::ulbc {

bool send_stream::has_room() const
{
    return d_end.number + 1 < d_confirmed.number + record::window_pdus &&
           d_end.offset + max_pdu_bytes + record::overhead <
               d_confirmed.offset + record::window_bytes;
}

void send_stream::append(const queued_pdu& pdu)
{
    byte_string bytes(pdu.bytes.size() + record::overhead);
    boost::endian::store_big_u16(bytes.data(), pdu.bytes.size() - 1);
    boost::endian::store_big_u32(
        std::copy(pdu.bytes.begin(), pdu.bytes.end(), &bytes[record::length_bytes]),
        record::crc(d_nonce, d_end.number, pdu.bytes));
    const place start = d_end;
    d_end = {start.number + 1, start.offset + bytes.size()};
    d_waiting.add({start.offset, d_end.offset});
    d_records.push_back({start.offset, pdu.arrival, std::move(bytes)});
}

void send_stream::take(span<std::uint8_t> out)
{
    const std::uint64_t first = d_waiting.begin()->lower();
    d_waiting.subtract({first, first + out.size()});
    auto held = std::partition_point(d_records.begin(), d_records.end(),
                                     [first](const held_record& each) {
                                         return each.offset + each.bytes.size() <= first;
                                     });
    for (std::size_t done = 0; done < out.size(); ++held) {
        const std::size_t skipped = first + done - held->offset;
        const std::size_t count =
            std::min(out.size() - done, held->bytes.size() - skipped);
        std::copy_n(&held->bytes[skipped], count, &out[done]);
        done += count;
    }
}

void send_stream::resend(byte_range lost)
{
    if (!holds_any_of(lost))
        return;
    const byte_range held{std::max(lost.lower(), first_offset()), lost.upper()};
    d_counts.resent_bytes += boost::icl::length(held);
    d_waiting.add(held);
}

bool send_stream::confirm(std::uint16_t next_pdu)
{
    const std::uint64_t number =
        d_confirmed.number + static_cast<std::uint16_t>(next_pdu - d_confirmed.number);
    if (number > d_end.number || number == d_confirmed.number)
        return false;
    for (; first_number() < number; d_records.pop_front()) {
        ++d_counts.acknowledged;
        d_counts.acknowledged_bytes += d_records.front().bytes.size() - record::overhead;
    }
    d_confirmed = {number,
                   number == first_number() ? first_offset() : d_confirmed.offset};
    d_waiting.subtract({0, first_offset()});
    return true;
}

void send_stream::expire(double before)
{
    for (; !d_records.empty() && d_records.front().arrival < before; ++d_counts.expired)
        d_records.pop_front();
    d_waiting.subtract({0, first_offset()});
}

std::optional<stream_mark> send_stream::mark() const
{
    if (d_confirmed.number == first_number())
        return {};
    return stream_mark{static_cast<std::uint16_t>(first_number()),
                       static_cast<std::uint32_t>(first_offset())};
}

std::optional<byte_range> send_stream::awaited() const
{
    if (d_records.empty() || mark())
        return {};
    const byte_range first{first_offset(),
                           first_offset() + d_records.front().bytes.size()};
    return boost::icl::intersects(d_waiting, first) ? std::nullopt : std::optional(first);
}

} // namespace gr::ulbc
