// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/transmission.h"

#include "common/require.h"
#include "ofdm/frame.h"
#include "turbo/interleavers.h"
#include "turbo/qpp_table.h"

namespace gr::ulbc {
namespace {

int capacity_of(const link_config& link, const transmission& sent)
{
    return link.layout(sent.symbols).vectors() * sent.bits_per_vector();
}

int format_1_packet_bits(interleaver_kind interleaver, code_rate rate, int capacity)
{
    constexpr int longest = 2400; // the paper's
    const int coded = turbo_code::coded_bits(longest, rate);
    const int share = capacity / ((capacity + coded - 1) / coded);
    int k = longest;
    while (turbo_code::coded_bits(k, rate) > share ||
           (interleaver == interleaver_kind::qpp && !is_qpp_size(k)))
        k -= 8;
    return k;
}

//! Fewer CRCs favour long packets, which also decode at a lower SNR.
int format_2_packet_bits(code_rate rate, int capacity)
{
    int best = 0;
    int most = 1;
    for (const qpp_row& size : qpp_table) {
        const int payload =
            capacity / turbo_code::coded_bits(size.k, rate) * (size.k - crc_bits);
        if (payload >= most) {
            most = payload;
            best = size.k;
        }
    }
    return best;
}

} // namespace

std::string beyond_format_1(const transmission& sent, int tx)
{
    if (sent.streams != tx)
        return "fewer streams than transmit antennas (streams = " +
               std::to_string(sent.streams) + ", tx = " + std::to_string(tx) + ")";
    if (needs_circular_buffer(sent.rate))
        return "rate " + name_of(sent.rate);
    if (sent.precoded)
        return "a precoder";
    return sent.redundancy_version != 0 ? "a redundancy version" : "";
}

int packets_per_subframe(const link_config& link, const transmission& sent)
{
    return capacity_of(link, sent) / turbo_code::coded_bits(sent.packet_bits, sent.rate);
}

int fitting_packet_bits(const link_config& link, const transmission& sent)
{
    const link_parameters& p = link.parameters();
    if (p.packet_bits)
        return *p.packet_bits;
    return sent.burst_format == 1
               ? format_1_packet_bits(p.interleaver, sent.rate, capacity_of(link, sent))
               : format_2_packet_bits(sent.rate, capacity_of(link, sent));
}

transmission completed(const link_config& link, transmission sent)
{
    require(sent.burst_format == 1 || sent.burst_format == 2,
            "burst_format must be 1 or 2, not ", sent.burst_format);
    require_streams(sent.streams, link.tx(), link.rx());
    require_range("redundancy_version", sent.redundancy_version, 0,
                  turbo_code::redundancy_versions - 1);
    require(sent.symbols == 3 || sent.symbols == 5 || sent.symbols == 7,
            "a subframe has 3, 5 or 7 symbols");
    const std::string lacking = beyond_format_1(sent, link.tx());
    require(sent.burst_format == 2 || lacking.empty(), "burst format 1 cannot carry ",
            lacking, ": use burst_format = 2");

    if (sent.packet_bits == 0)
        sent.packet_bits = fitting_packet_bits(link, sent);
    const int k = sent.packet_bits;
    require_range("packet_bits", k, turbo_code::min_k, turbo_code::max_k);
    require(k % 8 == 0, "packet_bits must be a multiple of 8, not ", k);
    require(packets_per_subframe(link, sent) > 0,
            "a packet must fit into a subframe: packet_bits = ", k, " makes ",
            turbo_code::coded_bits(k, sent.rate),
            " coded bits, and a subframe of this link holds ", capacity_of(link, sent));
    return sent;
}

interleaver_kind interleaver_of(const link_config& link, const transmission& sent)
{
    if (sent.burst_format == 1 ||
        link.parameters().interleaver != interleaver_kind::random)
        return link.parameters().interleaver;
    return is_qpp_size(sent.packet_bits) ? interleaver_kind::qpp
                                         : interleaver_kind::s_random;
}

turbo_code packet_code(const link_config& link, const transmission& sent)
{
    return {
        sent.packet_bits, sent.rate, interleaver_of(link, sent), link.parameters().seed,
        sent.burst_format == 1 ? std::nullopt : std::optional(sent.redundancy_version)};
}

} // namespace gr::ulbc
