// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/receive_stream.h"

#include <boost/endian/conversion.hpp>

namespace gr::ulbc {

receive_stream::receive_stream(std::uint32_t nonce, mac_stats& counts)
    : d_nonce(nonce), d_counts(counts), d_ring(record::window_bytes)
{
}

//! From the next record to the nearest place that has this field.
std::int64_t receive_stream::distance_to(std::uint32_t offset) const
{
    constexpr std::uint64_t window = record::window_bytes;
    return static_cast<std::int64_t>((offset - d_offset + window) % (2 * window)) -
           std::int64_t{window};
}

void receive_stream::add(const data_chunk& chunk)
{
    const std::int64_t start = distance_to(chunk.offset);
    const std::int64_t first = std::max<std::int64_t>(start, 0);
    const std::int64_t end = std::min<std::int64_t>(
        start + static_cast<std::int64_t>(chunk.bytes.size()), record::window_bytes);
    if (first >= end)
        return;
    const byte_range range{d_offset + first, d_offset + end};
    if (d_present.iterative_size() >= most_pieces &&
        first > max_pdu_bytes + record::overhead)
        return;
    d_present.add(range);
    const std::size_t at = range.lower() % d_ring.size();
    const std::uint8_t* const from = &chunk.bytes[first - start];
    const std::uint8_t* const wrap =
        from + std::min<std::size_t>(end - first, d_ring.size() - at);
    std::copy(from, wrap, &d_ring[at]);
    std::copy(wrap, from + (end - first), d_ring.begin());
}

//! Copies the next record's first bytes into d_record, if they have all come.
bool receive_stream::read(std::size_t count)
{
    if (!boost::icl::contains(d_present, byte_range{d_offset, d_offset + count}))
        return false;
    const std::size_t at = d_offset % d_ring.size();
    const std::size_t before_wrap = std::min(count, d_ring.size() - at);
    d_record.assign(&d_ring[at], &d_ring[at] + before_wrap);
    d_record.insert(d_record.end(), d_ring.data(), d_ring.data() + (count - before_wrap));
    return true;
}

void receive_stream::advance(std::uint64_t pdus, std::uint64_t bytes)
{
    d_number += pdus;
    d_offset += bytes;
    d_present.subtract({0, d_offset});
}

void receive_stream::deliver_whole_records(const pdu_handler& on_pdu)
{
    while (read(record::length_bytes)) {
        const std::size_t size = boost::endian::load_big_u16(d_record.data()) + 1;
        if (!read(size + record::overhead))
            return;
        const span<const std::uint8_t> pdu(&d_record[record::length_bytes], size);
        if (boost::endian::load_big_u32(pdu.end()) != record::crc(d_nonce, d_number, pdu))
            return;
        ++d_counts.delivered;
        d_counts.delivered_bytes += size;
        advance(1, size + record::overhead);
        on_pdu(pdu);
    }
}

void receive_stream::deliver(const std::optional<stream_mark>& first_pdu,
                             const pdu_handler& on_pdu)
{
    deliver_whole_records(on_pdu);
    if (!first_pdu)
        return;
    const auto pdus = static_cast<std::int16_t>(first_pdu->number - next_pdu());
    const std::int64_t bytes = distance_to(first_pdu->offset);
    if (pdus <= 0 || bytes <= 0)
        return;
    d_counts.missing += pdus;
    advance(pdus, bytes);
    deliver_whole_records(on_pdu);
}

} // namespace gr::ulbc
