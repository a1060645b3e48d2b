// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/soft_buffers.h"

namespace gr::ulbc {

void soft_buffers::keep(const burst_state& burst)
{
    const burst_header& header = burst.header;
    entry kept{header.sender, header.sequence, header.sent.packet_bits, {}, 0};
    for (int packet = 0; packet < burst.extent.packets; ++packet) {
        if (burst.passed[packet])
            continue;
        const soft_word& word = kept.failed.emplace_back(burst.soft[packet]);
        kept.bytes += word ? word->size() : 0;
    }
    d_bytes += kept.bytes;
    d_entries.push_back(std::move(kept));
    for (; d_entries.size() > most_frames || d_bytes > most_bytes; d_entries.pop_front())
        d_bytes -= d_entries.front().bytes;
}

std::vector<soft_word> soft_buffers::before(const burst_header& header) const
{
    const auto [packets, parent, signal] = *header.frame;
    const auto sequence = static_cast<std::uint16_t>(header.sequence - parent);
    for (const entry& kept : d_entries)
        if (parent > 0 && kept.sender == header.sender && kept.sequence == sequence &&
            kept.packet_bits == header.sent.packet_bits &&
            static_cast<int>(kept.failed.size()) == packets)
            return kept.failed;
    return std::vector<soft_word>(packets);
}

} // namespace gr::ulbc
