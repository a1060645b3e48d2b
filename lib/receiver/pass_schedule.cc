// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pass_schedule.h"

#include <cmath>

namespace gr::ulbc {
namespace {

// Chosen on 4x4 16-QAM at rate 1/2, over Rayleigh fading, SCM-E and measured channels.
// They decide the time that a packet takes. The error rate hardly depends on them,
// because a fresh tree search comes last for every packet that could be decoded.

//! Below this uncertainty after the first pass, one MMSE-PIC pass mostly suffices.
constexpr float nearly_decoded = 0.26F;
//! The capacity over the packet's rate, below which it is given up. Packets were decoded
//! from 1.27 on.
constexpr float least_capacity = 1.05F;
//! The MMSE equalizer's rate over the packet's, below which cancellation does not get
//! going.
constexpr float least_linear_rate = 0.83F;
//! Passes without progress after which a detector is left.
constexpr int cancellation_patience = 4;
constexpr int search_patience = 2;

//! Of the turbo decoder. A further pass costs as much as ten, and gains more.
constexpr int first_iterations = 6;
constexpr int later_iterations = 4;

constexpr int most_repeats = 4;
//! A list search's clip is 6. One above this is taken for a mere guard against overflow.
constexpr float highest_list_clip = 8;

} // namespace

// Max-log decoding overstates its LLRs. A list search adds to that, as strong priors push
// the counter-hypotheses off its list. It shows by the LLRs that it leaves at its clip.
float prior_weight(const llr_peak& peak)
{
    return peak.count > 1 && peak.magnitude <= highest_list_clip ? 0.4F : 0.75F;
}

// 8, 8, 64 and 512 reach 63 dB in all.
float noise_factor(const pass& repeated)
{
    return static_cast<float>(1 << 3 * std::max(repeated.repeats - 1, 1));
}

pass_schedule pass_schedule::of(const subframe_format& format,
                                const detector_chain& chain,
                                std::vector<stage_abilities> stages)
{
    int total = 0;
    bool bounded = false;
    for (std::size_t i = 0; i < chain.size(); ++i) {
        total += chain[i].passes.value_or(stages[i].passes);
        bounded |= chain[i].passes || stages[i].passes > 1;
    }
    const turbo_code& code = format.code();
    return {std::move(stages),
            chain.size() > 1 && chain.front().adaptive,
            bounded ? total : INT_MAX,
            code.k(),
            static_cast<float>(code.k() * format.sent().bits_per_vector()) /
                static_cast<float>(code.n()),
            format.link().parameters().iterations};
}

bool pass_schedule::feeds_back() const
{
    return adaptive ||
           std::any_of(stages.begin(), stages.end(),
                       [](stage_abilities stage) { return stage.passes > 1; });
}

int pass_schedule::iterations_of(const pass& due) const
{
    // The last resort without priors is the one-pass receiver, and must do all that that
    // does.
    if (!feeds_back() || (due.stage == last_resort() && !due.with_feedback))
        return turbo_iterations;
    return std::min(due.with_feedback ? later_iterations : first_iterations,
                    turbo_iterations);
}

packet_history pass_schedule::after(packet_history history,
                                    const pass& done,
                                    float uncertainty,
                                    llr_peak peak) const
{
    const bool progress =
        done.number == 0 || uncertainty < 0.98F * history.least_uncertainty;
    return {done,
            history.passes + 1,
            uncertainty,
            peak,
            progress ? 0 : history.stalled + 1,
            history.searched || done.stage == last_resort(),
            progress ? uncertainty : history.least_uncertainty};
}

bool pass_schedule::asks_for_channel(const packet_history& history) const
{
    const bool has_light_canceller = last_resort() > 2;
    return adaptive && history.last.stage == 0 &&
           !(has_light_canceller && history.uncertainty < nearly_decoded);
}

/*!
 * A packet does not fail while nearly as many LLRs as it has information bits are rightly
 * at a clip of 6 or more. So its noise variance is too small, as it is where the channel
 * estimate's error outweighs the noise, and the clip has made good bits and bad ones
 * equal. A larger variance brings their order back.
 */
bool pass_schedule::saturated(const packet_history& history) const
{
    const auto [clip, count] = history.peak;
    return stages[history.last.stage].repeats && !history.last.with_feedback &&
           clip >= detector_options::list_llr_clip && clip < largest_llr &&
           count >= 0.7 * packet_bits;
}

std::optional<pass> pass_schedule::next(const packet_history& history,
                                        bool shedding) const
{
    const pass& done = history.last;
    if (history.passes >= most_passes)
        return {};
    std::optional<pass> chosen;
    if (saturated(history) && done.repeats < most_repeats)
        chosen = {done.stage, done.number, false, done.repeats + 1};
    else if (!adaptive)
        chosen = in_turn(done);
    else
        chosen = done.stage == 0 ? second_pass(history) : later_pass(history, shedding);
    // On some channels nothing else works, so a pass is kept for it.
    if (chosen && !history.searched && history.passes + 1 == most_passes)
        return pass{last_resort()};
    return chosen;
}

std::optional<pass> pass_schedule::in_turn(const pass& done) const
{
    if (done.number + 1 < stages[done.stage].passes)
        return pass{done.stage, done.number + 1, true};
    return done.stage < last_resort() ? std::optional(pass{done.stage + 1})
                                      : std::nullopt;
}

std::optional<pass> pass_schedule::second_pass(const packet_history& history) const
{
    if (!asks_for_channel(history))
        return pass{1, 0, true};
    // A short packet can be lucky with its noise.
    const float luck = 5 / std::sqrt(static_cast<float>(packet_bits));
    if (history.channel.capacity < rate * (least_capacity - luck))
        return {};
    const int strongest_canceller = last_resort() - 1;
    if (strongest_canceller > 0 && history.channel.linear_rate > least_linear_rate * rate)
        return pass{strongest_canceller, 0, true};
    return pass{last_resort()};
}

//! The last resort starts afresh, because the feedback from failed cancellations misleads
//! a tree search.
std::optional<pass> pass_schedule::later_pass(const packet_history& history,
                                              bool shedding) const
{
    const pass& done = history.last;
    const bool searching = done.stage == last_resort();
    if (history.stalled < (searching ? search_patience : cancellation_patience) &&
        done.number + 1 < stages[done.stage].passes)
        return pass{done.stage, done.number + 1, true};
    if (done.stage + 1 < last_resort())
        return pass{done.stage + 1, 0, true};
    return searching || shedding ? std::nullopt : std::optional(pass{last_resort()});
}

} // namespace gr::ulbc
