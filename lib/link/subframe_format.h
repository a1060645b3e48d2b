// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/abstract_detector.h>

#include "link/bit_layout.h"
#include "link/transmission.h"
#include "ofdm/frame.h"
#include "turbo/crc.h"

namespace gr::ulbc {

//! The code of a link's packets at this rate, in subframes of `capacity` bits. Throws
//! std::invalid_argument if the link's packet_bits do not fit.
turbo_code packet_code(const link_parameters& link, code_rate rate, int capacity);

//! What a subframe holds in one transmission on a link. It never changes, so threads
//! share it.
class subframe_format
{
public:
    using sptr = std::shared_ptr<const subframe_format>;

    //! Throws as packet_code() does.
    static sptr make(const link_config& link, const transmission& sent);
    static sptr make(const link_config& link)
    {
        return make(link, default_transmission(link));
    }

    //! Its modulation, rate and code are its defaults, and need not be this format's.
    const link_config& link() const { return d_link; }
    const frame& layout() const { return d_link.layout(); }
    const transmission& sent() const { return d_sent; }
    const turbo_code& code() const { return d_code; }
    const bit_layout& bits() const { return d_bits; }

    detector_shape shape() const
    {
        return {d_sent.streams, d_link.rx(), d_sent.modulation};
    }
    //! In bits, with the padding after the last packet.
    int capacity() const { return layout().vectors() * d_sent.bits_per_vector(); }
    int packets() const { return capacity() / d_code.n(); }
    //! A packet without its CRC.
    int payload_bytes() const { return (d_code.k() - crc_bits) / 8; }

private:
    subframe_format(link_config link, const transmission& sent);

    const link_config d_link;
    const transmission d_sent;
    const turbo_code d_code;
    const bit_layout d_bits;
};

} // namespace gr::ulbc
