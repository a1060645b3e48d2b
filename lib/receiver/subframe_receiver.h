// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/packet_codec.h"
#include "receiver/decoded_pilots.h"
#include "receiver/pass_schedule.h"

#include <deque>
#include <utility>

namespace gr::ulbc {

/*!
 * The one receive chain from a subframe's vectors to payloads: MIMO detection,
 * descrambling, turbo decoding and the CRC, and further passes for the packets that fail.
 * The receiver block, sweeps and the benchmark all run it. One object serves one thread.
 *
 * The first passes all come before any later one, so that the caller can grant those in a
 * fixed order.
 */
class subframe_receiver
{
public:
    //! Is given each packet once it is finished, not always in their order.
    using packet_handler = std::function<void(const packet_job&)>;

    enum class stage { gather, detect, decode };
    //! Is told as each stage ends, for the benchmark.
    using stage_observer = std::function<void(stage)>;

    subframe_receiver(const link_config& link,
                      const detector_chain& chain,
                      packet_handler on_packet,
                      stage_observer on_stage = {});

    //! Takes a copy of one packet. Its first pass runs at once, unless the detector
    //! prefers a larger batch.
    void add(const received_subframe& subframe, int packet, std::uint64_t id);
    //! Runs the first passes that are still due. Returns how many packets want more.
    int finish_first_passes();
    /*!
     * Finishes those packets.
     * \param allowed how many get further passes; an adaptive chain picks the most
     * promising \param hurry leave out the passes that gain least for their cost \param
     * whole the subframe, if all packets since the last call were its own. Those that
     *        were decoded can then serve as pilots
     */
    void run_later_passes(int allowed, bool hurry, const received_subframe* whole);
    void finish(const received_subframe* whole = nullptr)
    {
        run_later_passes(finish_first_passes(), false, whole);
    }
    //! Whether the packets that want more passes fill their detectors' batches.
    bool later_passes_are_due() const;

    //! The detectors' work since the last call. A vector counts once, however many passes
    //! saw it.
    detector_counts take_counts() { return std::exchange(d_counts, {}); }
    //! Forgets every packet, as after a detector's exception.
    void clear();

private:
    using job_list = std::vector<packet_job*>;

    void run_pass(job_list& jobs, bool hurry);
    void decode(packet_job& job);
    void run_to_the_end(bool hurry);
    void retry_with_decoded_pilots(const received_subframe& subframe);
    void deliver(packet_job* job);
    void observe(stage ended) const;

    const link_config d_link;
    const bit_layout d_layout;
    const packet_handler d_on_packet;
    const stage_observer d_on_stage;
    std::vector<packet_detector> d_detectors;
    const pass_schedule d_schedule;
    packet_decoder d_decoder;
    decoded_pilots d_pilots;
    std::vector<std::uint8_t> d_payload;
    detector_counts d_counts;

    std::deque<packet_job> d_jobs;
    job_list d_free;            // the last is the likeliest to be in the cache
    job_list d_fresh, d_failed; // before the first pass, and before a later one
    job_list d_given_up, d_group;
};

} // namespace gr::ulbc
