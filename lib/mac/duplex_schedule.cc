// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/duplex_schedule.h"

#include "burst/burst_format.h"
#include "burst/timetable.h"
#include "mac/pairing.h"

namespace gr::ulbc {
namespace {

//! A full frame's subframes over its head. More would gain under 5%, and add to the
//! delay.
constexpr int body_over_head = 20;
//! Seconds by which a frame may pass its slot. It is more than a time's rounding error.
constexpr double slot_tolerance = 2e-6;

} // namespace

duplex_schedule::duplex_schedule(const numerology& sizes, duplex_kind duplex, int station)
    : d_sizes(sizes), d_takes_turns(duplex == duplex_kind::tdd), d_station(station),
      d_most_subframes(body_over_head * burst_head_samples(sizes) /
                       sizes.subframe_samples())
{
}

double duplex_schedule::duration_of(std::int64_t samples) const
{
    return static_cast<double>(samples + burst_tail_samples(d_sizes) +
                               timetable::spacing) /
           d_sizes.sample_rate();
}

double duplex_schedule::full_frame() const
{
    return duration_of(burst_head_samples(d_sizes) +
                       d_most_subframes * d_sizes.subframe_samples());
}

std::optional<duplex_schedule::opening> duplex_schedule::next(double earliest) const
{
    const double start = std::max(earliest, d_free_from);
    if (!d_takes_turns)
        return opening{start, d_most_subframes};
    if (d_station == 1 && start - d_followed > pairing::patience)
        return {};
    const double first_slot = d_origin + d_station * slot();
    const double latest_slot =
        first_slot + 2 * slot() * std::floor((start - first_slot) / (2 * slot()));
    const double subframe = d_sizes.subframe_samples() / d_sizes.sample_rate();
    const int gone =
        static_cast<int>(std::ceil((start - latest_slot - slot_tolerance) / subframe));
    if (gone < d_most_subframes)
        return opening{start, d_most_subframes - gone};
    return opening{latest_slot + 2 * slot(), d_most_subframes};
}

double duplex_schedule::book(double start, std::int64_t samples)
{
    return d_free_from = start + duration_of(samples);
}

std::optional<std::uint16_t> duplex_schedule::phase_of(double start) const
{
    if (!d_takes_turns)
        return {};
    const double periods = (start - d_origin + slot_tolerance) / (2 * slot());
    return static_cast<std::uint16_t>(
        1e6 *
        std::max(2 * slot() * (periods - std::floor(periods)) - slot_tolerance, 0.0));
}

void duplex_schedule::follow(double arrival, std::uint16_t phase)
{
    if (d_station == 0)
        return;
    d_origin = arrival - 1e-6 * phase;
    d_followed = arrival;
}

} // namespace gr::ulbc
