// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/pdu_framing.h"

#include "common/crc32.h"

#include <boost/endian/conversion.hpp>

#include <cstring>
#include <utility>

namespace gr::ulbc {
namespace {

namespace endian = boost::endian;

//! Times a burst's length. True records do not overlap, but false pointers could have the
//! same bytes checked again for every packet.
constexpr int most_examined = 8;

//! What each packet of a shared burst starts with. All ones say that no record starts in
//! it.
int pointer_bytes(const burst_header& header)
{
    return header.pdus == 1 ? 0 : header.sent.payload_bytes() < 256 ? 1 : 2;
}

std::vector<std::uint8_t> frame_shared(const burst_header& header, const pdu_list& pdus)
{
    const int pointer = pointer_bytes(header);
    const int body = header.sent.payload_bytes() - pointer;
    const int packets = packets_for(header);
    std::vector<std::uint8_t> records(packets * body);
    std::vector<std::uint8_t> payloads(packets * header.sent.payload_bytes(), 0xff);
    for (int index = 0, at = 0, marked = -1; index < header.pdus; ++index) {
        const auto size = static_cast<int>(pdus[index].size());
        std::uint8_t* record = &records[at];
        endian::store_big_u16(record, size - 1);
        endian::store_big_u16(record + 2, index);
        std::uint8_t* crc = std::copy_n(pdus[index].data(), size, record + 4);
        endian::store_big_u32(crc, crc32_of(record, 4 + size));
        if (std::exchange(marked, at / body) != at / body)
            for (int i = 0; i < pointer; ++i)
                payloads[marked * header.sent.payload_bytes() + i] =
                    at % body >> 8 * (pointer - 1 - i);
        at += size + record_overhead;
    }
    for (int packet = 0; packet < packets; ++packet)
        std::copy_n(&records[packet * body], body,
                    &payloads[packet * header.sent.payload_bytes() + pointer]);
    return payloads;
}

} // namespace

int packets_for(const burst_header& header)
{
    if (header.frame)
        return header.frame->packets;
    const int bytes = header.length + (header.pdus == 1 ? pdu_crc_bytes : 0);
    return (bytes - 1) / (header.sent.payload_bytes() - pointer_bytes(header)) + 1;
}

std::vector<std::uint8_t> frame_pdus(const burst_header& header, pdu_list pdus)
{
    std::vector<std::uint8_t> bytes =
        header.pdus > 1 ? frame_shared(header, pdus) : std::move(pdus[0]);
    if (header.pdus == 1) {
        bytes.resize(packets_for(header) * header.sent.payload_bytes());
        endian::store_big_u32(&bytes[header.length],
                              crc32_of(bytes.data(), header.length));
    }
    payload_scrambler(header.sequence)
        .apply(bytes.data(), static_cast<int>(bytes.size()));
    return bytes;
}

void payload_scrambler::apply(std::uint8_t* bytes, int count)
{
    for (const std::uint8_t* const end = bytes + count; bytes != end;) {
        if (d_left == 0 && end - bytes >= 8) {
            endian::store_little_u64(bytes,
                                     endian::load_little_u64(bytes) ^ d_random.word());
            bytes += 8;
            continue;
        }
        if (d_left == 0) {
            d_word = d_random.word();
            d_left = 8;
        }
        *bytes++ ^= d_word >> 8 * (8 - d_left--) & 0xff;
    }
}

pdu_reader::pdu_reader(const burst_header& header)
    : d_header(header), d_payload(header.sent.payload_bytes()),
      d_body(d_payload - pointer_bytes(header)), d_scrambler(header.sequence)
{
}

void pdu_reader::advance(std::uint8_t* payloads,
                         const std::uint8_t* passed,
                         int end,
                         const handler& on_pdu)
{
    const int first = d_packets;
    d_packets = std::clamp(end, first, packets_for(d_header));
    if (d_packets == first)
        return;
    d_scrambler.apply(payloads + first * d_payload, (d_packets - first) * d_payload);
    if (d_header.pdus == 1)
        return read_lone_pdu(payloads, passed, on_pdu);

    for (int packet = first; packet < d_packets; ++packet)
        strip_pointer(payloads, packet, passed[packet]);
    while (d_next_index < d_header.pdus &&
           d_examined <= most_examined * std::int64_t{d_header.length}) {
        if (d_adrift) {
            const auto later =
                std::upper_bound(d_starts.begin(), d_starts.end(), d_record);
            if (later == d_starts.end())
                return;
            d_record = *later;
        }
        const outcome read = read_record(payloads, passed, on_pdu);
        d_adrift = read == outcome::lost;
        if (read == outcome::incomplete)
            return;
    }
}

void pdu_reader::read_lone_pdu(const std::uint8_t* payloads,
                               const std::uint8_t* passed,
                               const handler& on_pdu)
{
    if (d_packets < packets_for(d_header) ||
        std::count(passed, passed + d_packets, 0) > 0)
        return;
    const std::uint32_t crc = endian::load_big_u32(payloads + d_header.length);
    d_found = crc == crc32_of(payloads, d_header.length);
    if (d_found)
        on_pdu({0, {payloads, std::size_t(d_header.length)}, crc});
}

//! Moves the packet's body down, so that the records lie in one piece.
void pdu_reader::strip_pointer(std::uint8_t* payloads, int packet, bool passed)
{
    const std::uint8_t* own = payloads + packet * d_payload;
    const int pointer = d_payload - d_body == 1 ? *own : endian::load_big_u16(own);
    if (passed && pointer < d_body)
        d_starts.push_back(packet * d_body + pointer);
    std::memmove(payloads + packet * d_body, own + d_payload - d_body, d_body);
}

pdu_reader::outcome pdu_reader::read_record(const std::uint8_t* records,
                                            const std::uint8_t* passed,
                                            const handler& on_pdu)
{
    const auto reach = [&](int bytes) {
        const int last = (d_record + bytes - 1) / d_body;
        if (d_record + bytes > d_header.length ||
            std::count(passed + d_record / d_body, passed + std::min(last + 1, d_packets),
                       0) > 0)
            return outcome::lost;
        return last < d_packets ? outcome::whole : outcome::incomplete;
    };
    if (const outcome start = reach(record_overhead); start != outcome::whole)
        return start;
    const std::uint8_t* record = records + d_record;
    const int size = endian::load_big_u16(record) + 1;
    const int index = endian::load_big_u16(record + 2);
    if (index < d_next_index || index >= d_header.pdus)
        return outcome::lost;
    const outcome all = reach(size + record_overhead);
    if (all != outcome::incomplete && d_record + size <= d_header.length)
        d_examined += size;
    if (all != outcome::whole)
        return all;
    const std::uint32_t crc = endian::load_big_u32(record + 4 + size);
    if (crc != crc32_of(record, 4 + size))
        return outcome::lost;
    ++d_found;
    d_next_index = index + 1;
    d_record += size + record_overhead;
    on_pdu({index, {record + 4, std::size_t(size)}, crc});
    return outcome::whole;
}

} // namespace gr::ulbc
