// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/chunks.h"

#include <boost/endian/conversion.hpp>

#include <climits>

namespace gr::ulbc {
namespace {

//! A chunk's first byte. From `filling` on, it is also the top of the offset.
enum chunk_kind : std::uint8_t {
    padding,
    more_control,
    last_control,
    sized,
    filling = 0x80
};

constexpr std::uint32_t offset_mask = (1 << stream_mark::offset_bits) - 1;

} // namespace

// A piece that ends within a packet takes the longer head, and may leave too little for
// the next chunk. So may the control message.
int chunk_writer::packets_for(int payload_bytes,
                              int control_bytes,
                              std::int64_t data_bytes,
                              int pieces)
{
    const std::int64_t bytes =
        control_bytes + data_bytes + pieces * std::int64_t{2} * data_head;
    const int each = payload_bytes - std::max(control_head, filling_head);
    return each > 0 ? static_cast<int>((bytes + each - 1) / each) : INT_MAX;
}

chunk_writer::chunk_writer(int payload_bytes, int most_packets)
    : d_size(payload_bytes), d_most_packets(most_packets)
{
}

//! The bytes left in the present packet, or in a new one if they are under `least`.
int chunk_writer::room(int least)
{
    const auto end = static_cast<int>(d_payloads.size());
    if (end - d_at >= least)
        return end - d_at;
    if (packets() == d_most_packets)
        return 0;
    d_at = end;
    d_payloads.resize(end + d_size, padding);
    return d_size;
}

void chunk_writer::put_control(const byte_string& message)
{
    for (auto left = static_cast<int>(message.size()); left > 0;) {
        const int count = std::min(left, room(control_head + 1) - control_head);
        d_payloads.at(d_at) = count == left ? last_control : more_control;
        boost::endian::store_big_u16(&d_payloads[d_at + 1], count);
        std::copy_n(message.end() - left, count, &d_payloads[d_at + control_head]);
        d_at += control_head + count;
        left -= count;
    }
}

span<std::uint8_t> chunk_writer::put_data(std::uint64_t offset, std::uint64_t count)
{
    const int left = room(data_head + 1);
    if (left == 0)
        return {};
    std::uint8_t* const head = &d_payloads[d_at];
    const std::uint32_t field = offset & offset_mask;
    if (count >= static_cast<std::uint64_t>(left - filling_head)) {
        boost::endian::store_big_u24(head, filling << 16 | field);
        d_at += left;
        return {head + filling_head, static_cast<std::size_t>(left - filling_head)};
    }
    const int size = std::min(static_cast<int>(count), left - data_head);
    *head = sized;
    boost::endian::store_big_u16(head + 1, size);
    boost::endian::store_big_u24(head + 3, field);
    d_at += data_head + size;
    return {head + data_head, static_cast<std::size_t>(size)};
}

frame_contents read_chunks(const received_frame& frame)
{
    frame_contents found;
    const std::size_t size = frame.header.sent.payload_bytes();
    bool control_goes_on = frame.header.frame->parent == 0;
    bool has_control = false;
    for (std::size_t packet = 0; packet < frame.passed.size(); ++packet) {
        control_goes_on &= frame.passed[packet] != 0;
        const std::uint8_t* at = &frame.payloads[packet * size];
        const std::uint8_t* const end = frame.passed[packet] ? at + size : at;
        while (end - at > chunk_writer::filling_head && *at != padding) {
            const std::uint8_t kind = *at;
            const bool is_control = kind == more_control || kind == last_control;
            const int head = kind >= filling ? chunk_writer::filling_head
                             : is_control    ? chunk_writer::control_head
                                             : chunk_writer::data_head;
            const std::ptrdiff_t count =
                kind >= filling ? end - at - head : boost::endian::load_big_u16(at + 1);
            if ((kind > sized && kind < filling) || count > end - at - head)
                break;
            at += head;
            if (!is_control) {
                found.data.push_back({boost::endian::load_big_u24(at - 3) & offset_mask,
                                      {at, static_cast<std::size_t>(count)}});
            } else if (control_goes_on) {
                found.control.insert(found.control.end(), at, at + count);
                has_control = kind == last_control;
                control_goes_on = !has_control;
            }
            at += count;
        }
    }
    if (!has_control)
        found.control.clear();
    return found;
}

} // namespace gr::ulbc
