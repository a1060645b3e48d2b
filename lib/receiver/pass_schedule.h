// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/channel_quality.h"
#include "link/llr_kernels.h"
#include "link/subframe_format.h"

#include <climits>
#include <tuple>

// What to do next with a packet whose CRC has failed. docs/iterative.md has the rules.
// Everything here is a function of the numbers that it is given, and changes none of
// them.
namespace gr::ulbc {

//! One round of detection and decoding.
struct pass {
    int stage = 0;              //!< in the chain of detectors
    int number = 0;             //!< among that detector's passes
    bool with_feedback = false; //!< or else afresh
    int repeats = 0;            //!< of this pass, for LLRs that were saturated

    auto fields() const { return std::tie(stage, number, with_feedback, repeats); }
    bool operator==(const pass& other) const { return fields() == other.fields(); }
};

//! What a packet's passes have shown.
struct packet_history {
    pass last = {};
    int passes = 0;              //!< all detections of it so far
    float uncertainty = 1;       //!< after the last, as uncertainty_of() has it
    llr_peak peak = {};          //!< of the last one's LLRs
    int stalled = 0;             //!< passes of the last detector since it made progress
    std::uint64_t tried = 0;     //!< a bit for each stage that has had a pass
    float least_uncertainty = 1; //!< when the last detector did make progress
    //! An adaptive schedule needs it from the start.
    detection::channel_quality channel = {};
    float nearest = 1;    //!< the least uncertainty of all
    float after_lord = 1; //!< the least after `lord`
    bool inflated =
        false; //!< the last detector has been repeated with a larger noise variance

    //! With nothing tried, as for a better estimate of the channel.
    packet_history restarted() const
    {
        packet_history fresh;
        fresh.passes = passes;
        fresh.channel = channel;
        return fresh;
    }
    //! The stages of a longer chain share the last bit.
    static std::uint64_t bit_of(int stage) { return 1ULL << std::min(stage, 63); }
    bool has_tried(int stage) const { return tried & bit_of(stage); }
};

//! What the schedule knows of a detector.
struct stage_abilities {
    enum class kind { other, equaliser, lord };

    int passes = 1;       //!< over a packet: one afresh, and the rest with feedback
    bool repeats = false; //!< a larger noise variance could take its LLRs off their clip
    kind is = kind::other;
};

//! What the decoder's extrinsic LLRs are multiplied by, after a detector's pass with this
//! peak, to make the next priors.
float prior_weight(const llr_peak& peak);
//! What the noise variances are multiplied by, after so many repeats.
float noise_factor(int repeats);

//! The uncertainty of soft `mmse`'s LLRs at which the decoder needs about nine half
//! iterations. A cancellation and its decoding then cost as much.
float marginal_uncertainty(float code_rate, int bits_per_symbol);

struct pass_schedule {
    //! From the cheapest to the last resort. In an adaptive schedule, those in between
    //! cancel interference, but for a `lord` just before the last.
    std::vector<stage_abilities> stages;
    bool adaptive = false;     //!< passes are left out where they promise nothing
    int most_passes = INT_MAX; //!< of every kind together
    int packet_bits = 0;       //!< before coding
    float rate = 0;            //!< the same for each vector
    int turbo_iterations = 0;  //!< the link's
    float marginal = 0;        //!< as marginal_uncertainty() has it

    //! A chain of one-pass detectors that names no bound has its repeats on top.
    static pass_schedule of(const subframe_format& format,
                            const detector_chain& chain,
                            std::vector<stage_abilities> stages);

    //! Whether any pass takes the decoder's output.
    bool feeds_back() const;
    //! Whether the first pass can be taken twice, and every detector still have one.
    bool has_pass_to_spare() const
    {
        return most_passes > static_cast<int>(stages.size());
    }
    int iterations_of(const pass& due) const;
    /*!
     * Whether a pass gets a single iteration, because `sequel` will finish the packet
     * sooner than the decoder alone. The two cost about as much as a whole first pass,
     * and count as that, but for `most_passes`.
     *
     * \param detected the LLRs before decoding
     */
    bool cuts_short(const pass& due, const decoded_llrs& detected) const;
    static constexpr pass sequel{1, 0, true};

    //! A packet's first pass. An adaptive schedule leaves out an equalizer that the
    //! channel rules out.
    pass opening(const detection::channel_quality& channel) const;

    //! The history with one more failed pass in it.
    packet_history after(packet_history history,
                         const pass& done,
                         float uncertainty,
                         llr_peak peak) const;
    //! None if the packet is given up. Under load `shedding`, a packet gets the strongest
    //! canceller or a search, and not both.
    std::optional<pass> next(const packet_history& history, bool shedding) const;

    //! Until one of a subframe's packets holds, so many go ahead of the others.
    //! Long packets fare more alike, and each costs more.
    int scouts() const { return packet_bits > 4000 ? 2 : most_scouts; }
    static constexpr int most_scouts = 3;
    //! What a packet that was given up says against the rest of its subframe. They are
    //! given up too once the sum reaches scouts() squared.
    int doubt_from(const packet_history& scout) const;

    int last_resort() const { return static_cast<int>(stages.size()) - 1; }

private:
    bool has_lord() const;
    int first_search() const { return last_resort() - has_lord(); }
    bool is_lord(int stage) const { return has_lord() && stage == first_search(); }
    bool has_light_canceller() const { return adaptive && first_search() > 2; }
    int strong_canceller() const { return has_light_canceller() ? 2 : 1; }
    float luck() const;
    bool is_hopeless(const detection::channel_quality& channel) const;
    bool is_ill_conditioned(const detection::channel_quality& channel) const;
    bool cancels_lightly(const packet_history& history) const;
    bool saturated(const packet_history& history) const;
    bool awaits(int stage, const packet_history& history) const;
    bool has_stalled(const packet_history& history) const;
    bool has_passes_left(const packet_history& history) const;
    std::optional<pass> in_turn(const pass& done) const;
    std::optional<pass> next_detector(const packet_history& history) const;
    std::optional<pass> adapted(const packet_history& history, bool shedding) const;
};

} // namespace gr::ulbc
