// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packet_receiver.h"

namespace gr::ulbc {
namespace {

int most_vectors(const link_config& link) { return link.code().n() / link.bits_per_vector() + 2; }

} // namespace

packet_vectors::packet_vectors(const link_config& link)
    : h(most_vectors(link) * link.rx() * link.tx()), r(most_vectors(link) * link.rx()), noise(most_vectors(link))
{
}

packet_receiver::packet_receiver(const link_config& link, const detector_options& options)
    : d_layout(link), d_detector(link.tx(), link.rx(), link.parameters().modulation, options),
      d_decoder(link.code(), link.parameters().iterations),
      d_llr(most_vectors(link) * link.bits_per_vector()), d_codeword(link.code().n())
{
}

bool packet_receiver::receive(const packet_vectors& vectors, int packet, std::uint8_t* payload, detector_counts& counts)
{
    const bit_layout::vector_range range = d_layout.vectors_of(packet);
    counts += d_detector.detect(vectors.input(range.count), {nullptr, d_llr.data()});
    d_layout.deinterleave(packet, &d_llr[range.skipped_bits], d_codeword.data());
    return d_decoder.decode(d_codeword.data(), payload);
}

} // namespace gr::ulbc
