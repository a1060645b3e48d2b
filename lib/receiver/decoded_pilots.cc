// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/decoded_pilots.h"

namespace gr::ulbc {

decoded_pilots::decoded_pilots(subframe_format::sptr format)
    : d_format(std::move(format)), d_decoded(d_format->packets()),
      d_payloads(d_decoded.size() * d_format->payload_bytes())
{
}

void decoded_pilots::add(const packet_job& decoded)
{
    d_decoded[decoded.index] = true;
    std::copy(decoded.payload.begin(), decoded.payload.end(),
              &d_payloads[decoded.index * decoded.payload.size()]);
}

bool decoded_pilots::refine(const received_subframe& subframe)
{
    // With fewer, the gaps in the band alias as much as the pilots' estimate errs.
    const auto decoded = std::count(d_decoded.begin(), d_decoded.end(), true);
    if (4 * decoded < static_cast<int>(d_decoded.size()))
        return false;
    if (!d_tools)
        d_tools = std::make_unique<tools>(d_format);
    auto& [transmitter, estimator, packet] = *d_tools;
    estimator.clear();
    for (int index = 0; index < static_cast<int>(d_decoded.size()); ++index) {
        // The first and last vector may hold bits of other packets.
        const auto [first, count, skipped_bits] = d_format->bits().vectors_of(index);
        if (!d_decoded[index] || count < 3)
            continue;
        const cfloat* symbols =
            transmitter.map_alone(&d_payloads[index * d_format->payload_bytes()], index);
        packet.resize(count - 2, d_format->shape());
        subframe.gather(first + 1, count - 2, packet.h.data(), packet.r.data(),
                        packet.noise.data());
        estimator.add(first + 1, count - 2, symbols + d_format->sent().streams,
                      packet.h.data(), packet.r.data());
    }
    return estimator.solve();
}

void decoded_pilots::correct(packet_job& job) const
{
    d_tools->estimator.correct(job.range.first, job.range.count, job.vectors.h.data(),
                               job.vectors.noise.data());
}

} // namespace gr::ulbc
