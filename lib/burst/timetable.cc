// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst/timetable.h"

#include "common/require.h"

#include <algorithm>
#include <cmath>

namespace gr::ulbc {
namespace {

// The least time, in seconds, before its start at which a burst may follow the one
// before. A backlog is paced by the device, and its threads are awake. Light traffic uses
// the lead up until it meets its margin, again and again, so that margin must cover a
// wake-up.
constexpr double backlog_margin = 0.003;
constexpr double fresh_pdu_margin = 0.03;

} // namespace

timetable::timetable(double sample_rate, double lead)
    : d_sample_rate(sample_rate), d_lead(lead)
{
    require_range("time_lead (seconds)", lead, 0, 3600);
}

void timetable::set_device_time(double seconds, double now)
{
    require_range("the device's time (seconds)", seconds, 0, 1e10);
    const double offset = seconds - now;
    if (std::abs(offset - d_offset.value_or(offset)) > 1) // the clock was set, not drift
        d_free_from = 0;
    d_offset = offset;
}

std::int64_t timetable::book(std::int64_t samples, double now, bool queued)
{
    const auto sample_in = [&](double seconds) -> std::int64_t {
        return std::llround((now + d_offset.value() + seconds) * d_sample_rate);
    };
    const double margin = std::min(d_lead, queued ? backlog_margin : fresh_pdu_margin);
    const std::int64_t start =
        d_free_from >= sample_in(margin) ? d_free_from : sample_in(d_lead);
    d_free_from = start + samples + spacing;
    return start;
}

double timetable::seconds_left(double now) const
{
    if (!d_offset)
        return 0;
    return std::max(0.0,
                    static_cast<double>(d_free_from) / d_sample_rate - now - *d_offset);
}

} // namespace gr::ulbc
