// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/control.h"

#include "common/bit_fields.h"
#include "common/crc32.h"

#include <boost/endian/conversion.hpp>

namespace gr::ulbc {
namespace {

constexpr int control_version = 1;
constexpr int control_crc_bytes = 4;

//! A bit that says whether the value follows.
template <class Bits, class Value>
bool is_present(Bits& field, std::optional<Value>& value)
{
    bool present = value.has_value();
    field(present, 1);
    if (present && !value)
        value.emplace();
    return present;
}

//! A count that is sent less `least`.
template <class Bits>
void count_field(Bits& field, int& count, int least, int bits)
{
    int sent = count - least;
    field(sent, bits);
    count = sent + least;
}

template <class Bits, class Value>
void size_of(Bits& field, std::vector<Value>& values, int least, int bits)
{
    auto size = static_cast<int>(values.size());
    count_field(field, size, least, bits);
    values.resize(size);
}

template <class Bits>
void lay_out(Bits& field, frame_signal& signal)
{
    field(signal.wants_reply, 1);
    field(signal.lacks_control, 1);
    field(signal.precoder, 3);
    if (!is_present(field, signal.request))
        return;
    count_field(field, signal.request->mode.streams, 1, 3);
    field(signal.request->mode.modulation, 2);
    field(signal.request->mode.rate, 3);
    field(signal.request->precoded, 1);
}

template <class Bits>
void lay_out(Bits& field, frame_report& report)
{
    field(report.newest, 16);
    size_of(field, report.statuses, 0, 7);
    for (frame_status& status : report.statuses) {
        field(status.is, 2);
        if (status.is != frame_status::mixed)
            continue;
        size_of(field, status.packets, 1, 10);
        for (std::uint8_t& passed : status.packets)
            field(passed, 1);
    }
}

template <class Bits>
void lay_out(Bits& field, control_message& message, int tx)
{
    field(message.connection.from, 32);
    field(message.connection.to, 32);
    std::uint32_t upper = message.counter >> 16;
    field(upper, 16);
    message.counter = upper << 16 | (message.counter & 0xffff);
    field(message.open_frames, 6);
    field(message.next_pdu, 16);
    lay_out(field, message.report);
    if (is_present(field, message.offer)) {
        field(message.offer->from, 32);
        field(message.offer->to, 32);
    }
    if (is_present(field, message.first_pdu)) {
        field(message.first_pdu->number, 16);
        field(message.first_pdu->offset, stream_mark::offset_bits);
    }
    if (is_present(field, message.precoder)) {
        field(message.precoder->number, 3);
        count_field(field, message.precoder->streams, 1, 3);
        message.precoder->values.resize(2 * tx * message.precoder->streams);
        for (std::int8_t& value : message.precoder->values)
            field(value, 8);
    }
    if (is_present(field, message.phase))
        field(*message.phase, 16);
}

std::uint32_t control_crc(span<const std::uint8_t> bytes,
                          int network,
                          std::uint16_t sender,
                          std::uint16_t sequence)
{
    bit_writer covered;
    for (const int field : {control_version, network, int{sender}, int{sequence}})
        covered(field, 16);
    const byte_string first = covered.take_bytes();
    return crc32_of(bytes.data(), bytes.size(), crc32_of(first.data(), first.size()));
}

} // namespace

int frame_signal::packed() const
{
    frame_signal copy = *this;
    bit_writer writer;
    lay_out(writer, copy);
    byte_string bytes = writer.take_bytes();
    bytes.resize(2);
    return boost::endian::load_big_u16(bytes.data());
}

frame_signal frame_signal::unpacked(int bits)
{
    std::array<std::uint8_t, 2> bytes{};
    boost::endian::store_big_u16(bytes.data(), bits);
    bit_reader reader(bytes);
    frame_signal signal;
    lay_out(reader, signal);
    return signal;
}

byte_string
write_control(control_message message, int network, std::uint16_t sender, int tx)
{
    bit_writer writer;
    lay_out(writer, message, tx);
    byte_string bytes = writer.take_bytes();
    const std::uint32_t crc = control_crc(bytes, network, sender, message.counter);
    bytes.resize(bytes.size() + control_crc_bytes);
    boost::endian::store_big_u32(&bytes[bytes.size() - control_crc_bytes], crc);
    return bytes;
}

std::optional<control_message> read_control(span<const std::uint8_t> bytes,
                                            int network,
                                            const burst_header& header,
                                            int tx)
{
    if (bytes.size() <= control_crc_bytes)
        return {};
    const span<const std::uint8_t> body(bytes.data(), bytes.size() - control_crc_bytes);
    if (boost::endian::load_big_u32(body.end()) !=
        control_crc(body, network, header.sender, header.sequence))
        return {};
    control_message message;
    message.counter = header.sequence;
    bit_reader reader(body);
    lay_out(reader, message, tx);
    if (reader.has_overrun())
        return {};
    return message;
}

} // namespace gr::ulbc
