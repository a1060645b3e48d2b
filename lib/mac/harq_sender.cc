// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/harq_sender.h"

#include <numeric>

namespace gr::ulbc {
namespace {

//! Leaves out the packets that passed.
void keep_failures(sent_codewords& frame, const std::vector<std::uint8_t>& passed)
{
    const std::size_t size = frame.payloads.size() / frame.packets;
    std::vector<sent_codewords::piece> pieces;
    auto piece = frame.pieces.begin();
    int kept = 0;
    for (int packet = 0; packet < frame.packets; ++packet) {
        for (; piece != frame.pieces.end() && piece->packet == packet; ++piece)
            if (!passed[packet])
                pieces.push_back({kept, piece->bytes});
        if (!passed[packet] && kept++ < packet)
            std::copy_n(&frame.payloads[packet * size], size,
                        &frame.payloads[(kept - 1) * size]);
    }
    frame.packets = kept;
    frame.payloads.resize(kept * size);
    frame.pieces = std::move(pieces);
}

} // namespace

void harq_sender::add(sent_codewords frame)
{
    std::uint32_t parent = 0;
    if (frame.transmissions++ > 0) {
        parent = d_failed.front().counter;
        d_failed.pop_front();
    }
    d_open.push_back({std::move(frame), parent});
}

void harq_sender::hand_back(const sent_codewords& codewords)
{
    for (const sent_codewords::piece& piece : codewords.pieces)
        d_stream.resend(piece.bytes);
}

void harq_sender::resolve(open_frame frame, const frame_status& status)
{
    sent_codewords& sent = frame.sent;
    if (status.is == frame_status::passed)
        return;
    const bool fits = static_cast<int>(status.packets.size()) == sent.packets;
    const bool heard =
        status.is == frame_status::failed || (status.is == frame_status::mixed && fits);
    if (!heard) { // the receiver has what it had before
        sent.counter = frame.parent;
        --sent.transmissions;
    } else if (fits) {
        keep_failures(sent, status.packets);
    }
    if (sent.transmissions == 0 || sent.transmissions == d_transmissions)
        hand_back(sent);
    else
        d_failed.push_back(std::move(sent));
}

std::optional<double> harq_sender::take(const frame_report& report,
                                        std::uint32_t next_counter)
{
    std::optional<double> end;
    const std::uint32_t last = next_counter - 1;
    const int since_newest = static_cast<std::int16_t>(last - report.newest);
    for (; !d_open.empty() && since_newest >= 0 && !report.statuses.empty();
         d_open.pop_front()) {
        const std::int64_t back =
            std::int64_t{last - d_open.front().sent.counter} - since_newest;
        if (back < 0)
            break;
        if (back == 0)
            end = d_open.front().sent.end;
        resolve(std::move(d_open.front()), back < static_cast<int>(report.statuses.size())
                                               ? report.statuses[back]
                                               : frame_status{});
    }
    // All its bytes have passed their CRC-24, and yet the peer waits: some were wrong.
    if (const std::optional<byte_range> awaited = d_stream.awaited();
        awaited && !carries(*awaited))
        d_stream.resend(*awaited);
    return end;
}

bool harq_sender::carries(byte_range bytes) const
{
    const auto has = [bytes](const sent_codewords& frame) {
        return std::any_of(frame.pieces.begin(), frame.pieces.end(),
                           [bytes](const auto& piece) {
                               return boost::icl::intersects(piece.bytes, bytes);
                           });
    };
    return std::any_of(d_failed.begin(), d_failed.end(), has) ||
           std::any_of(d_open.begin(), d_open.end(),
                       [&](const open_frame& frame) { return has(frame.sent); });
}

const sent_codewords* harq_sender::due(std::uint32_t next_counter)
{
    for (; !d_failed.empty(); abandon_due()) {
        const sent_codewords& first = d_failed.front();
        if (next_counter - first.counter <= frame_fields::max_parent &&
            std::any_of(
                first.pieces.begin(), first.pieces.end(),
                [this](const auto& piece) { return d_stream.holds_any_of(piece.bytes); }))
            return &first;
    }
    return nullptr;
}

void harq_sender::abandon_due()
{
    hand_back(d_failed.front());
    d_failed.pop_front();
}

int harq_sender::open_frames(std::uint32_t next_counter) const
{
    return d_open.empty() ? 0
                          : static_cast<int>(std::min<std::uint32_t>(
                                next_counter - d_open.front().sent.counter,
                                frame_fields::max_parent));
}

int harq_sender::subframes() const
{
    return std::accumulate(
        d_open.begin(), d_open.end(), 0,
        [](int sum, const open_frame& frame) { return sum + frame.sent.subframes; });
}

} // namespace gr::ulbc
