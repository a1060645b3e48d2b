// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packet_detector.h"

namespace gr::ulbc {

packet_detector::packet_detector(const link_config& link, const detector_options& options)
    : d_shape{link.tx(), link.rx(), link.parameters().modulation},
      d_detector(d_shape.tx, d_shape.rx, d_shape.modulation, options)
{
}

detector_counts packet_detector::detect(span<packet_job* const> jobs)
{
    if (jobs.size() > 1 && preferred_batch() > 0)
        return detect_together(jobs);
    detector_counts counts;
    for (packet_job* job : jobs)
        counts += d_detector.detect({std::size_t(job->range.count), job->h.data(),
                                     job->r.data(), job->noise.data()},
                                    {nullptr, job->llr.data()});
    return counts;
}

detector_counts packet_detector::detect_together(span<packet_job* const> jobs)
{
    const auto join = [&](auto& all, auto member, int per_vector) {
        all.clear();
        for (const packet_job* job : jobs)
            all.insert(all.end(), (job->*member).begin(),
                       (job->*member).begin() + job->range.count * per_vector);
    };
    join(d_h, &packet_job::h, d_shape.rx * d_shape.tx);
    join(d_r, &packet_job::r, d_shape.rx);
    join(d_noise, &packet_job::noise, 1);
    d_llr.resize(d_noise.size() * d_shape.bits_per_vector());
    const detector_counts counts =
        d_detector.detect({d_noise.size(), d_h.data(), d_r.data(), d_noise.data()},
                          {nullptr, d_llr.data()});
    const float* llr = d_llr.data();
    for (packet_job* job : jobs) {
        const int bits = job->range.count * d_shape.bits_per_vector();
        std::copy_n(llr, bits, job->llr.begin());
        llr += bits;
    }
    return counts;
}

} // namespace gr::ulbc
