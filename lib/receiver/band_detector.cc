// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/band_detector.h"

#include "turbo/bcjr.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

int first_soft_lord(const detector_chain& chain)
{
    const auto found =
        std::find_if(chain.begin(), chain.end(), [](const detector_options& options) {
            return !options.factory && options.algorithm == detector_algorithm::lord &&
                   options.soft;
        });
    return static_cast<int>(found - chain.begin());
}

} // namespace

bool band_detector::serves(const detector_chain& chain)
{
    return subframe_equaliser::stands_for(chain.front(), false) ||
           first_soft_lord(chain) == 0;
}

band_detector::band_detector(const subframe_format& format, const detector_chain& chain)
    : d_format(format), d_equaliser(format),
      d_equalises(subframe_equaliser::stands_for(chain.front(), false)),
      d_cancels(d_equalises && chain.size() > 1 &&
                subframe_equaliser::stands_for(chain[1], true)),
      d_search_stage(first_soft_lord(chain))
{
    if (d_search_stage < static_cast<int>(chain.size()))
        d_search.emplace(format.shape(), chain[d_search_stage]);
}

//! It takes the whole band. That costs the equaliser as much as gathering a quarter of
//! it, and the search as much as nine tenths.
bool band_detector::takes(const received_subframe& subframe,
                          span<packet_job* const> jobs) const
{
    const pass due = jobs[0]->next;
    const int count = static_cast<int>(jobs.size());
    const bool equalises = (d_equalises && due == pass{}) ||
                           (d_cancels && due.stage == 1 && due.with_feedback);
    const auto is_gathered = [](const packet_job* job) { return job->gathered; };
    return ((equalises && 4 * count >= d_format.packets()) ||
            (due == pass{d_search_stage} && 10 * count >= 9 * d_format.packets())) &&
           subframe.channel->by_subcarrier() &&
           std::none_of(jobs.begin(), jobs.end(), is_gathered);
}

detector_counts band_detector::detect(const received_subframe& subframe,
                                      span<packet_job* const> jobs,
                                      const gathered_vectors& sample,
                                      packet_detector& own)
{
    const channel_estimate& estimate = *subframe.channel->by_subcarrier();
    llr_grid& llrs = d_equaliser.llrs();
    const pass due = jobs[0]->next;
    const bool searches = due.stage == d_search_stage;
    // Packets that were never gathered have all had the same first pass, and keep its
    // gain.
    const float gain = due.with_feedback ? jobs[0]->gain : own.gain_for(sample);
    if (due.with_feedback) {
        for (packet_job* job : jobs) {
            write_soft_bits(job->soft_bits(), d_format.bits().scrambler(job->index),
                            job->llr());
            llrs.write_packet(job->index, job->llr());
        }
        d_equaliser.cancel(subframe.grids, estimate, gain);
    } else if (searches) {
        search_band(d_equaliser.layout(), *d_search, subframe.grids, estimate, gain,
                    llrs);
    } else {
        d_equaliser.run(subframe.grids, estimate, gain);
    }
    detector_counts work;
    work.nodes_max = searches ? d_search->nodes(false) : 0;
    for (packet_job* job : jobs) {
        llrs.read_packet(job->index, job->llr());
        job->gain = gain;
        job->peak = searches ? peak_of(*job) : llr_peak{};
        work.nodes += job->range.count * work.nodes_max;
    }
    return work;
}

//! The search's clip, and the LLRs that were rounded to it.
llr_peak band_detector::peak_of(packet_job& job) const
{
    const float clip = std::nearbyint(d_search->llr_clip * job.gain);
    if (clip > bcjr::channel_limit)
        return {};
    const auto top = static_cast<std::int8_t>(clip);
    const std::int8_t* const llr = job.llr();
    int count = 0;
    for (int i = 0, end = d_format.code().n(); i < end; ++i)
        count += llr[i] == top || llr[i] == -top;
    return {d_search->llr_clip, count};
}

} // namespace gr::ulbc
