// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/pass_schedule.h"

#include <cmath>

namespace gr::ulbc {
namespace {

// docs/iterative.md says how these were set.

//! Of the marginal uncertainty. Nine in ten of the packets that a further MMSE-PIC pass
//! finished had under 0.6 of it.
constexpr float nearly_decoded = 0.75F;
//! Times the marginal uncertainty: the most at which a pass is cut short. At 1.4,
//! MMSE-PIC locked in wrong symbols on the measured channels, and twice as many packets
//! needed a tree search.
constexpr float cancellation_reach = 1.3F;
//! The capacity over the packet's rate, below which it is given up.
constexpr float least_capacity = 1.05F;
//! The MMSE equalizer's rate over the packet's. Under the first, cancellation does not
//! get going. From the second, it goes before a search on a well-conditioned channel, and
//! from the third on any.
constexpr float least_linear_rate = 0.8F;
constexpr float fair_linear_rate = 0.85F;
constexpr float ample_linear_rate = 1.15F;
//! The capacity over that equalizer's rate, above which a channel is ill-conditioned.
constexpr float most_linear_loss = 1.55F;
//! Over the square root of a detector's passes: how far above the marginal uncertainty a
//! packet may still be.
constexpr float recoverable = 0.12F;
//! Of the marginal uncertainty: a scout that never got below this was far from decoding.
constexpr float near_miss = 0.9F;
//! Of the marginal uncertainty: the least fall that counts as progress.
constexpr float least_progress = 0.02F;
//! Passes without progress after which a detector is left.
constexpr int cancellation_patience = 4;
constexpr int search_patience = 3;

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

// Steps of 8, 8, 64 and 512 reach 63 dB in all.
float noise_factor(int repeats)
{
    constexpr std::array<float, most_repeats + 1> factors{1, 8, 64, 4096, 2097152};
    return factors.at(repeats);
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

bool pass_schedule::has_lord() const
{
    return adaptive && last_resort() > 1 &&
           stages[last_resort() - 1].is == stage_abilities::kind::lord;
}

//! A short packet can be lucky with its noise, by a share that is a few times this.
float pass_schedule::luck() const
{
    return 1 / std::sqrt(static_cast<float>(packet_bits));
}

bool pass_schedule::is_hopeless(const detection::channel_quality& channel) const
{
    return !channel.pessimistic &&
           channel.capacity < rate * (least_capacity - 5 * luck());
}

//! Whether the equalizer loses so much of the capacity that `lord` is the faster way.
bool pass_schedule::is_ill_conditioned(const detection::channel_quality& channel) const
{
    return has_lord() && channel.capacity > most_linear_loss * channel.linear_rate &&
           channel.linear_rate < rate * (ample_linear_rate - 2 * luck());
}

//! A hopeless packet gets the cheapest pass, for a guess at its bits.
pass pass_schedule::opening(const detection::channel_quality& channel) const
{
    const bool ruled_out =
        channel.linear_rate < rate * (1 - 2 * luck()) || is_ill_conditioned(channel);
    if (!adaptive || stages[0].is != stage_abilities::kind::equaliser || !ruled_out ||
        channel.pessimistic || is_hopeless(channel))
        return {};
    packet_history fresh;
    fresh.channel = channel;
    return next_detector(fresh).value_or(pass{});
}

packet_history pass_schedule::after(packet_history history,
                                    const pass& done,
                                    float uncertainty,
                                    llr_peak peak) const
{
    history.last = done;
    ++history.passes;
    history.uncertainty = uncertainty;
    history.peak = peak;
    history.tried |= packet_history::bit_of(done.stage);
    history.nearest = std::min(history.nearest, uncertainty);
    ++history.stalled;
    if (done.number == 0 ||
        uncertainty < history.least_uncertainty - least_progress * marginal) {
        history.stalled = 0;
        history.least_uncertainty = uncertainty;
    }
    if (!done.with_feedback)
        history.inflated = done.repeats > 0;
    if (is_lord(done.stage))
        history.after_lord = std::min(history.after_lord, uncertainty);
    return history;
}

bool pass_schedule::cancels_lightly(const packet_history& history) const
{
    const pass& done = history.last;
    return has_light_canceller() && history.uncertainty < nearly_decoded * marginal &&
           (done.stage == 0 || (done.stage == 1 && done.number + 1 < stages[1].passes));
}

/*!
 * A packet does not fail while nearly as many LLRs as it has information bits are rightly
 * at a clip of 6 or more. So its noise variance is too small, as it is where the channel
 * estimate's error outweighs the noise, and the clip has made good bits and bad ones
 * equal. A larger variance brings their order back. Where the last resort follows `lord`,
 * that is left to it.
 */
bool pass_schedule::saturated(const packet_history& history) const
{
    const auto [clip, count] = history.peak;
    return !is_lord(history.last.stage) && stages[history.last.stage].repeats &&
           !history.last.with_feedback && clip >= detector_options::list_llr_clip &&
           clip < largest_llr && count >= 0.7 * packet_bits;
}

std::optional<pass> pass_schedule::next(const packet_history& history,
                                        bool shedding) const
{
    const pass& done = history.last;
    if (history.passes >= most_passes)
        return {};
    std::optional<pass> chosen;
    if (!history.tried)
        chosen = opening(history.channel);
    else if (saturated(history) && done.repeats < most_repeats)
        chosen = {done.stage, done.number, false, done.repeats + 1};
    else
        chosen = adaptive ? adapted(history, shedding) : in_turn(done);
    // On some channels nothing else works, so a pass is kept for it.
    if (chosen && history.passes + 1 == most_passes && awaits(last_resort(), history))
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

//! Whether a detector is yet to have its turn. `lord` comes so near to the last resort
//! that its result tells where that has no chance.
bool pass_schedule::awaits(int stage, const packet_history& history) const
{
    if (history.has_tried(stage))
        return false;
    if (stage < first_search())
        return history.channel.linear_rate > least_linear_rate * rate;
    return stage == first_search() || !history.has_tried(first_search()) ||
           history.channel.pessimistic ||
           history.after_lord < marginal + std::max(2 * luck() - 0.04F, 0.0F);
}

//! The repeats of a pass raise its uncertainty, which then says nothing by itself.
bool pass_schedule::has_stalled(const packet_history& history) const
{
    const pass& done = history.last;
    const float reach = marginal + 1.5F * luck() +
                        recoverable / std::sqrt(static_cast<float>(done.number + 1));
    return history.stalled >=
               (done.stage < first_search() ? cancellation_patience : search_patience) ||
           (history.least_uncertainty > reach && !history.inflated &&
            !history.channel.pessimistic);
}

//! Beyond its own passes, a detector may take those that no other awaits. The last resort
//! costs too much for that.
bool pass_schedule::has_passes_left(const packet_history& history) const
{
    const pass& done = history.last;
    int kept = 0;
    for (int stage = strong_canceller(); stage <= last_resort(); ++stage)
        kept += awaits(stage, history) ? stages[stage].passes : 0;
    return done.number + 1 < stages[done.stage].passes ||
           (done.stage < last_resort() && most_passes < INT_MAX &&
            history.passes + kept < most_passes);
}

//! A search starts afresh, because the feedback from failed cancellations misleads it. So
//! does a canceller after a search.
std::optional<pass> pass_schedule::next_detector(const packet_history& history) const
{
    const bool search_first = history.channel.linear_rate < rate * fair_linear_rate ||
                              is_ill_conditioned(history.channel);
    if (search_first && has_lord() && awaits(first_search(), history))
        return pass{first_search()};
    const bool has_feedback = history.tried && history.last.stage < first_search();
    for (int stage = strong_canceller(); stage <= last_resort(); ++stage)
        if (awaits(stage, history))
            return pass{stage, 0, has_feedback && stage < first_search()};
    return {};
}

std::optional<pass> pass_schedule::adapted(const packet_history& history,
                                           bool shedding) const
{
    const pass& done = history.last;
    if (cancels_lightly(history))
        return pass{1, done.stage == 0 ? 0 : done.number + 1, true};
    if (done.stage < strong_canceller())
        return is_hopeless(history.channel) ? std::nullopt : next_detector(history);
    if (!has_stalled(history) && has_passes_left(history))
        return pass{done.stage, done.number + 1, true};
    return shedding ? std::nullopt : next_detector(history);
}

int pass_schedule::doubt_from(const packet_history& scout) const
{
    return scout.channel.pessimistic || scout.nearest < near_miss * marginal ? 1
                                                                             : scouts();
}

} // namespace gr::ulbc
