// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/band_detector.h"

#include <algorithm>

namespace gr::ulbc {

band_detector::band_detector(const subframe_format& format, const detector_chain& chain)
    : d_format(format), d_equaliser(format),
      d_cancels(chain.size() > 1 && subframe_equaliser::stands_for(chain[1], true))
{
}

//! The equaliser takes the whole band, which costs as much as gathering a quarter of it.
bool band_detector::takes(const received_subframe& subframe,
                          span<packet_job* const> jobs) const
{
    const pass due = jobs[0]->next;
    const auto is_gathered = [](const packet_job* job) { return job->gathered; };
    return (due == pass{} || (d_cancels && due.stage == 1 && due.with_feedback)) &&
           subframe.channel->by_subcarrier() &&
           4 * static_cast<int>(jobs.size()) >= d_format.packets() &&
           std::none_of(jobs.begin(), jobs.end(), is_gathered);
}

void band_detector::detect(const received_subframe& subframe,
                           span<packet_job* const> jobs,
                           packet_detector& first)
{
    const channel_estimate& estimate = *subframe.channel->by_subcarrier();
    llr_grid& llrs = d_equaliser.llrs();
    // Packets that were never gathered have all had the same first pass, and keep its
    // gain.
    const bool cancels = jobs[0]->next.with_feedback;
    const float gain = cancels ? jobs[0]->gain : gain_for(subframe, first);
    if (cancels) {
        for (packet_job* job : jobs) {
            write_soft_bits(job->soft_bits(), d_format.bits().scrambler(job->index),
                            job->llr());
            llrs.write_packet(job->index, job->llr());
        }
        d_equaliser.cancel(subframe.grids, estimate, gain);
    } else {
        d_equaliser.run(subframe.grids, estimate, gain);
    }
    for (packet_job* job : jobs) {
        llrs.read_packet(job->index, job->llr());
        job->gain = gain;
        job->peak = {};
    }
}

//! All packets are spread over the band, so they share the gain of a sample of vectors.
float band_detector::gain_for(const received_subframe& subframe, packet_detector& first)
{
    constexpr int sampled = 32;
    const detector_shape shape = d_format.shape();
    d_sample.resize(sampled, shape);
    for (int i = 0; i < sampled; ++i) // each on a subcarrier of its own
        subframe.gather(i * numerology::symbols, 1, &d_sample.h[i * shape.rx * shape.tx],
                        &d_sample.r[i * shape.rx], &d_sample.noise[i]);
    return first.gain_for(d_sample);
}

} // namespace gr::ulbc
