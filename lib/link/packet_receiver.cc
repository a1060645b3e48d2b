// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packet_receiver.h"

#include "common/require.h"

namespace gr::ulbc {
namespace {

int most_vectors(const link_config& link)
{
    return link.code().n() / link.bits_per_vector() + 2;
}

} // namespace

packet_vectors::packet_vectors(const link_config& link)
    : rx(link.rx()), h(most_vectors(link) * rx * link.tx()),
      r(link.vectors_per_subframe() * rx), noise(most_vectors(link))
{
}

packet_receiver::packet_receiver(const link_config& link, const detector_chain& chain)
    : d_layout(link),
      d_decoder(link.code(), link.parameters().iterations, true, d_layout.order()),
      d_llr(most_vectors(link) * link.bits_per_vector())
{
    require(!chain.empty(), "a receiver needs at least one detector");
    for (const detector_options& options : chain)
        d_detectors.emplace_back(link.tx(), link.rx(), link.parameters().modulation,
                                 options);
}

packet_receiver::outcome packet_receiver::receive(const packet_vectors& vectors,
                                                  int packet,
                                                  bool may_retry,
                                                  std::uint8_t* payload,
                                                  detector_counts& counts)
{
    const bit_layout::vector_range range = d_layout.vectors_of(packet);
    outcome result{};
    for (std::size_t stage = 0;
         stage < (may_retry ? d_detectors.size() : 1) && !result.passed; ++stage) {
        detector_counts work =
            d_detectors[stage].detect(vectors.input(range), {nullptr, d_llr.data()});
        if (stage > 0)
            work.vectors = work.erased = 0;
        counts += work;
        float* llr = &d_llr[range.skipped_bits];
        d_layout.descramble(packet, llr, llr);
        result = {d_decoder.decode(llr, payload), stage > 0};
    }
    return result;
}

} // namespace gr::ulbc
