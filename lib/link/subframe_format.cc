// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/subframe_format.h"

namespace gr::ulbc {

subframe_format::subframe_format(link_config link, const transmission& sent)
    : d_link(std::move(link)), d_sent(completed(d_link, sent)),
      d_code(d_sent == default_transmission(d_link) ? d_link.code()
                                                    : packet_code(d_link, d_sent)),
      d_bits(d_code.n(), sent.bits_per_vector(), capacity(), d_link.parameters().seed),
      d_streams(layout(), sent)
{
}

subframe_format::sptr subframe_format::make(const link_config& link,
                                            const transmission& sent)
{
    return sptr(new subframe_format(link, sent));
}

} // namespace gr::ulbc
