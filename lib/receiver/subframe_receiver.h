// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interference/whitening_estimator.h"
#include "receiver/band_detector.h"
#include "receiver/decoded_pilots.h"
#include "turbo/crc_decoding.h"

#include <deque>
#include <utility>

namespace gr::ulbc {

/*!
 * The one receive chain from a subframe's grids to payloads: MIMO detection, turbo
 * decoding and the CRC, whitening, and further passes for the packets that fail. The
 * receiver block, sweeps and the benchmark all run it. One object serves one thread.
 *
 * The packets that are due for the same pass take it together, and are decoded side by
 * side. A subframe's first passes all come before any later one, so that the caller can
 * grant those in a fixed order.
 */
class subframe_receiver
{
public:
    //! Is given each packet once it is finished, not always in their order.
    using packet_handler = std::function<void(const packet_job&)>;

    enum class stage { gather, detect, decode };
    //! Is told as each stage ends, for the benchmark.
    using stage_observer = std::function<void(stage)>;

    subframe_receiver(subframe_format::sptr format,
                      const detector_chain& chain,
                      packet_handler on_packet,
                      stage_observer on_stage = {});

    //! Leaves band_detector out, whose LLRs are rounded in another way. A user's
    //! copy of `mmse` then gives the built-in one's counts to the bit, as a sweep
    //! promises.
    void gather_every_packet() { d_band.reset(); }

    //! Is given a packet that has failed a pass without feedback. It returns true if it
    //! has found the payload, and put it into the job.
    using rescuer = std::function<bool(packet_job&)>;
    void rescue_with(rescuer helper) { d_rescuer = std::move(helper); }

    /*!
     * Gives a subframe's first `packets` their first pass, and returns how many want
     * more. The subframe must last until finish(). Packet i gets the id first_id + i.
     *
     * With the estimator, the noise can be whitened, and decoded packets serve as pilots.
     */
    int start(whitening_estimator& estimated, int packets, std::uint64_t first_id);
    //! The same with a channel that is known.
    int start(const received_subframe& subframe, int packets, std::uint64_t first_id);

    //! In place of start(): takes a copy of one packet, of a subframe that need have no
    //! others. Passes run once there are enough packets for a batch.
    void add(const received_subframe& subframe, int packet, std::uint64_t id);

    /*!
     * Finishes every packet.
     *
     * \param allowed how many get further passes; an adaptive chain picks the most
     * promising
     *
     * \param shedding leave out the passes that gain least for their cost
     */
    void finish(int allowed = INT_MAX, bool shedding = false);

    //! The work since the last call, with the searches that whitening took. A vector
    //! counts once, however many passes saw it.
    detector_counts take_counts() { return std::exchange(d_counts, {}); }
    //! Forgets every packet, as after a detector's exception.
    void clear();

private:
    using job_list = std::vector<packet_job*>;

    void open(int packet, std::uint64_t id);
    int first_passes(whitening_estimator* estimated, int packets, std::uint64_t first_id);
    bool whiten(whitening_estimator& estimated, crc_verdict verdict);
    void survey();
    void gather(const received_subframe& subframe, packet_job& job);
    bool fill_a_batch(const job_list& jobs, const packet_detector& detector) const;

    void run_first_pass();
    void run_pass(job_list& jobs);
    void decode(job_list& jobs);
    void decode(span<packet_job* const> jobs, int iterations);
    void schedule(job_list& jobs, bool shedding);
    void scout(bool shedding);
    pass next_pass() const;
    void run_next_pass(bool shedding);
    void run_later_passes(bool shedding, int end_stage = INT_MAX);
    bool restart_with_decoded_pilots();
    void deliver(packet_job* job);
    void observe(stage ended) const;

    const subframe_format::sptr d_format;
    const packet_handler d_on_packet;
    const stage_observer d_on_stage;
    rescuer d_rescuer;
    std::vector<packet_detector> d_detectors;
    std::optional<band_detector> d_band;
    const pass_schedule d_schedule;
    const window_layout d_windows;
    iteration d_decoder;
    std::vector<crc_word> d_words;
    decoded_pilots d_pilots;
    detector_counts d_counts;

    std::optional<received_subframe> d_subframe; // between start() and finish()
    bool d_refinable = false;                    // its channel is an estimate
    bool d_any_passed = false;
    gathered_vectors d_sample;
    std::deque<packet_job> d_jobs;
    job_list d_free;            // the last is the likeliest to be in the cache
    job_list d_fresh, d_failed; // before the first pass, and before a later one
    job_list d_given_up, d_group, d_waiting;
};

} // namespace gr::ulbc
