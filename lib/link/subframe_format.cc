// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/subframe_format.h"

#include "common/require.h"
#include "turbo/interleavers.h"

namespace gr::ulbc {
namespace {

int fitting_packet_bits(interleaver_kind interleaver, code_rate rate, int capacity)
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

} // namespace

turbo_code packet_code(const link_parameters& link, code_rate rate, int capacity)
{
    const int k = link.packet_bits
                      ? *link.packet_bits
                      : fitting_packet_bits(link.interleaver, rate, capacity);
    require_range("packet_bits", k, turbo_code::min_k, turbo_code::max_k);
    require(k % 8 == 0, "packet_bits must be a multiple of 8, not ", k);
    const int coded = turbo_code::coded_bits(k, rate);
    require(coded <= capacity, "a packet must fit into a subframe: packet_bits = ", k,
            " makes ", coded, " coded bits, and a subframe of this link holds ",
            capacity);
    return {k, rate, link.interleaver, link.seed};
}

subframe_format::subframe_format(link_config link, const transmission& sent)
    : d_link(std::move(link)), d_sent(sent),
      d_code(sent == default_transmission(d_link)
                 ? d_link.code()
                 : packet_code(d_link.parameters(), sent.rate, capacity())),
      d_bits(d_code.n(), sent.bits_per_vector(), capacity(), d_link.parameters().seed)
{
}

subframe_format::sptr subframe_format::make(const link_config& link,
                                            const transmission& sent)
{
    return sptr(new subframe_format(link, sent));
}

} // namespace gr::ulbc
