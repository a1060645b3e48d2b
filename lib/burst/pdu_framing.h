// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/span.h>

#include "burst/burst_header.h"
#include "common/random.h"

#include <functional>

// How PDUs lie in the payloads of a burst's packets. docs/air-interface.md is the
// specification.
namespace gr::ulbc {

using pdu_list = std::vector<std::vector<std::uint8_t>>;

constexpr int pdu_crc_bytes = 4;
//! What a PDU takes beyond its own bytes where several share a burst: length, index and
//! CRC.
constexpr int record_overhead = 4 + pdu_crc_bytes;

//! A header's `length`, for so many PDUs of so many bytes in all.
inline int framed_length(int pdus, int bytes)
{
    return pdus > 1 ? bytes + pdus * record_overhead : bytes;
}

int packets_for(const burst_header& header);

//! The payloads of the packets, one after another. The header must describe these PDUs.
std::vector<std::uint8_t> frame_pdus(const burst_header& header, pdu_list pdus);

//! Keeps a run of equal bytes, or a PDU that is sent again, from giving equal codewords.
class payload_scrambler
{
public:
    explicit payload_scrambler(std::uint16_t sequence)
        : d_random(0, purpose::pdu_scrambler, sequence)
    {
    }

    //! Goes on where the last call ended.
    void apply(std::uint8_t* bytes, int count);

private:
    random_source d_random;
    std::uint64_t d_word = 0;
    int d_left = 0; // bytes of that word
};

struct received_pdu {
    int index; //!< in its burst
    span<const std::uint8_t> bytes;
    std::uint32_t crc;
};

//! Finds the PDUs in a burst's packets as those come. Whatever the packets hold, a PDU
//! comes out only if its CRC-32 holds, and only after those with a lower index.
class pdu_reader
{
public:
    using handler = std::function<void(const received_pdu&)>;

    explicit pdu_reader(const burst_header& header);

    /*!
     * Goes on up to the packet `end`. It rewrites the payloads before that one, and
     * touches no others.
     *
     * \param passed for each packet, whether its CRC holds
     */
    void advance(std::uint8_t* payloads,
                 const std::uint8_t* passed,
                 int end,
                 const handler& on_pdu);
    int found() const { return d_found; }

private:
    enum class outcome { whole, lost, incomplete };

    void read_lone_pdu(const std::uint8_t* payloads,
                       const std::uint8_t* passed,
                       const handler& on_pdu);
    void strip_pointer(std::uint8_t* payloads, int packet, bool passed);
    outcome read_record(const std::uint8_t* records,
                        const std::uint8_t* passed,
                        const handler& on_pdu);

    burst_header d_header;
    int d_payload; // bytes of a packet
    int d_body;    // the same without its pointer
    payload_scrambler d_scrambler;
    int d_packets = 0; // that have come
    int d_found = 0;
    int d_next_index = 0;
    std::int64_t d_examined = 0; // bytes of records, true or false
    int d_record = 0;            // where the next one starts
    bool d_adrift = false;       // that one was lost, so a pointer must show the next
    std::vector<int> d_starts; // of the records that pointers have shown, in rising order
};

} // namespace gr::ulbc
