// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pass_schedule.h"

#include <cmath>

namespace gr::ulbc {
namespace {

// Chosen on 4x4 16-QAM at rate 1/2, over Rayleigh fading, SCM-E and measured channels.
// They decide the time that a packet takes. The error rate hardly depends on them,
// because a fresh tree search comes last for every packet that could be decoded.

//! Of the marginal uncertainty. Nine in ten of the packets that a further MMSE-PIC pass
//! finished had under 0.6 of it.
constexpr float nearly_decoded = 0.75F;
//! Times the marginal uncertainty: the most at which a pass is cut short. At 1.4,
//! MMSE-PIC locked in wrong symbols on the measured channels, and twice as many packets
//! needed a tree search.
constexpr float cancellation_reach = 1.3F;
//! The capacity over the packet's rate, below which it is given up. Packets were decoded
//! from 1.27 on.
constexpr float least_capacity = 1.05F;
//! The MMSE equalizer's rate over the packet's, below which cancellation does not get
//! going.
constexpr float least_linear_rate = 0.83F;
//! Passes without progress after which a detector is left.
constexpr int cancellation_patience = 4;
constexpr int search_patience = 2;

//! Of the turbo decoder. A pass of MMSE-PIC costs as much as three, and gains more.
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

// Fitted within 0.02 to sweeps over EVA, from QPSK to 256-QAM and rate 1/3 to 3/4.
float marginal_uncertainty(float code_rate, int bits_per_symbol)
{
    return 0.57F * std::pow(1 - code_rate, 1.4F) *
           std::pow(static_cast<float>(bits_per_symbol), 0.2F);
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
    const float code_rate = static_cast<float>(code.k()) / static_cast<float>(code.n());
    return {std::move(stages),
            chain.size() > 1 && chain.front().adaptive,
            bounded ? total : INT_MAX,
            code.k(),
            code_rate * static_cast<float>(format.sent().bits_per_vector()),
            format.link().parameters().iterations,
            marginal_uncertainty(code_rate, bits_per_symbol(format.sent().modulation))};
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

bool pass_schedule::cuts_short(const pass& due, const decoded_llrs& detected) const
{
    if (!has_light_canceller() || due.stage > 0)
        return false;
    decoded_llrs first_few = detected; // these spare a clean packet the rest
    first_few.count = std::min(detected.count, 256);
    if (uncertainty_of(first_few) < marginal / 2)
        return false;
    const float uncertainty = uncertainty_of(detected);
    return uncertainty > marginal && uncertainty < cancellation_reach * marginal;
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

bool pass_schedule::cancels_lightly(const packet_history& history) const
{
    const pass& done = history.last;
    return has_light_canceller() && history.uncertainty < nearly_decoded * marginal &&
           (done.stage == 0 || (done.stage == 1 && done.number + 1 < stages[1].passes));
}

bool pass_schedule::asks_for_channel(const packet_history& history) const
{
    return adaptive && history.last.stage < strong_canceller() &&
           !cancels_lightly(history);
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
    else if (cancels_lightly(history))
        chosen = {1, done.stage == 0 ? 0 : done.number + 1, true};
    else if (asks_for_channel(history))
        chosen = by_the_channel(history);
    else
        chosen = later_pass(history, shedding);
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

std::optional<pass> pass_schedule::by_the_channel(const packet_history& history) const
{
    // A short packet can be lucky with its noise.
    const float luck = 5 / std::sqrt(static_cast<float>(packet_bits));
    if (history.channel.capacity < rate * (least_capacity - luck))
        return {};
    if (strong_canceller() < last_resort() &&
        history.channel.linear_rate > least_linear_rate * rate)
        return pass{strong_canceller(), 0, true};
    return pass{last_resort()};
}

//! The passes that a light canceller leaves go to the next. The last resort starts
//! afresh, because the feedback from failed cancellations misleads a tree search.
std::optional<pass> pass_schedule::later_pass(const packet_history& history,
                                              bool shedding) const
{
    const pass& done = history.last;
    const bool searching = done.stage == last_resort();
    const bool inherits =
        has_light_canceller() && done.stage == 2 &&
        history.passes < stages[0].passes + stages[1].passes + stages[2].passes;
    if (history.stalled < (searching ? search_patience : cancellation_patience) &&
        (done.number + 1 < stages[done.stage].passes || inherits))
        return pass{done.stage, done.number + 1, true};
    if (done.stage + 1 < last_resort())
        return pass{done.stage + 1, 0, true};
    return searching || shedding ? std::nullopt : std::optional(pass{last_resort()});
}

} // namespace gr::ulbc
