// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/frame_sizes.h"

#include "mac/chunks.h"

namespace gr::ulbc {
namespace {

//! The lowest modulation, and then the lowest rate, that puts twice as many packets into
//! a subframe.
std::optional<transmission> twice_as_dense(const link_config& link,
                                           const transmission& sent)
{
    std::optional<transmission> best;
    transmission other = sent;
    for (auto m = static_cast<std::size_t>(sent.modulation);
         m < names<qam_order>::list.size() && !best; ++m) {
        other.modulation = static_cast<qam_order>(m);
        for (std::size_t r = 0; r < names<code_rate>::list.size(); ++r) {
            other.rate = static_cast<code_rate>(r);
            if (packets_per_subframe(link, other) >=
                    2 * packets_per_subframe(link, sent) &&
                (!best ||
                 bits_per_element(mode_of(other)) < bits_per_element(mode_of(*best))))
                best = other;
        }
    }
    return best;
}

} // namespace

double bits_per_element(link_mode mode)
{
    constexpr int k = 1200; // any that each rate divides
    return static_cast<double>(mode.streams * bits_per_symbol(mode.modulation) * k) /
           turbo_code::coded_bits(k, mode.rate);
}

transmission transmission_of(link_mode mode, const link_config& link)
{
    transmission sent{mode.streams, mode.modulation, mode.rate, 2};
    sent.packet_bits = fitting_packet_bits(link, sent);
    return sent;
}

int packets_in(const link_config& link, const transmission& sent, int subframes)
{
    return std::min(subframes * packets_per_subframe(link, sent),
                    frame_fields::max_packets);
}

transmission shortened(const link_config& link,
                       const transmission& sent,
                       int control_bytes,
                       const byte_ranges& data)
{
    const auto bytes = static_cast<std::int64_t>(boost::icl::length(data));
    const auto pieces = static_cast<int>(data.iterative_size());
    for (const int symbols : {3, 5}) {
        transmission brief = sent.with_symbols(symbols);
        brief.packet_bits = fitting_packet_bits(link, brief);
        if (brief.packet_bits > 0 &&
            chunk_writer::packets_for(brief.payload_bytes(), control_bytes, bytes,
                                      pieces) <= packets_per_subframe(link, brief))
            return brief.with_symbols(numerology::symbols);
    }
    return sent;
}

std::optional<transmission> retransmission_of(const sent_codewords& codewords,
                                              link_mode asked,
                                              const link_config& link,
                                              int most_subframes)
{
    transmission before = codewords.as;
    before.redundancy_version = codewords.redundancy_version();
    transmission as_asked = before;
    std::tie(as_asked.streams, as_asked.modulation, as_asked.rate) =
        std::tie(asked.streams, asked.modulation, asked.rate);
    const double share = bits_per_element(asked) / bits_per_element(mode_of(before));

    if (codewords.transmissions == 1 && share >= 0.7 &&
        codewords.packets > packets_per_subframe(link, before))
        if (const std::optional<transmission> dense = twice_as_dense(link, before))
            return dense;
    if (codewords.packets <= packets_in(link, as_asked, most_subframes))
        return as_asked;
    return share >= 0.5 ? std::optional(before) : std::nullopt;
}

} // namespace gr::ulbc
