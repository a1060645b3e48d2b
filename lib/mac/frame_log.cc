// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/frame_log.h"

namespace gr::ulbc {
namespace {

frame_status status_of(const std::vector<std::uint8_t>& passed)
{
    const auto failures =
        static_cast<std::size_t>(std::count(passed.begin(), passed.end(), 0));
    if (failures == 0 || failures == passed.size())
        return {failures ? frame_status::failed : frame_status::passed};
    return {frame_status::mixed, passed};
}

} // namespace

frame_log::frame_log(std::uint32_t counter)
    : d_proven(std::int64_t{counter} - 1), d_newest(d_proven), d_oldest_open(counter)
{
}

frame_log::age frame_log::add(const received_frame& frame,
                              const std::optional<control_message>& control)
{
    constexpr int reach = frame_report::most_frames;
    const std::int64_t ahead =
        control ? static_cast<std::int32_t>(control->counter - d_proven)
                : static_cast<std::int16_t>(frame.header.sequence - d_proven);
    if (ahead <= -reach || (!control && ahead > reach))
        return age::stale;
    const std::int64_t counter = d_proven + ahead;
    d_statuses.try_emplace(counter, status_of(frame.passed));
    if (control && ahead > 0) {
        // Frames without proof may have led astray.
        d_statuses.erase(d_statuses.upper_bound(counter), d_statuses.end());
        d_statuses[counter] = status_of(frame.passed);
        d_statuses.erase(d_statuses.begin(), d_statuses.upper_bound(counter - reach));
        d_proven = counter;
        d_oldest_open = counter - control->open_frames;
    } else if (counter <= d_newest) {
        return age::late;
    }
    d_newest = counter;
    return age::newest;
}

frame_report frame_log::report(int bytes) const
{
    frame_report made{static_cast<std::uint16_t>(d_newest)};
    made.statuses.resize(std::clamp<std::int64_t>(d_newest - d_oldest_open + 1, 0,
                                                  frame_report::most_frames));
    for (auto back = static_cast<int>(made.statuses.size()); back-- > 0;) {
        const auto found = d_statuses.find(d_newest - back);
        if (found == d_statuses.end())
            continue;
        const std::size_t packets = found->second.packets.size();
        const int needed = packets ? static_cast<int>(packets / 8 + 3) : 0;
        if (needed > bytes)
            continue;
        bytes -= needed;
        made.statuses[back] = found->second;
    }
    return made;
}

} // namespace gr::ulbc
