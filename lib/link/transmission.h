// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include "turbo/crc.h"

#include <tuple>

namespace gr::ulbc {

//! What the sender chooses for each burst, and its header tells the receiver. The
//! link_config is what both ends agree on beforehand.
struct transmission {
    int streams;
    qam_order modulation;
    code_rate rate;
    int burst_format = 1;
    //! A wideband precoder stands between the ports and the antennas. The pilots pass
    //! through it too, so the receiver need not know it.
    bool precoded = false;
    int redundancy_version = 0;
    int packet_bits = 0;               //!< with the CRC; completed() fills it in
    int symbols = numerology::symbols; //!< a burst's last subframe may have fewer

    int bits_per_vector() const { return streams * bits_per_symbol(modulation); }
    //! A packet without its CRC.
    int payload_bytes() const { return (packet_bits - crc_bits) / 8; }
    //! Those that carry data.
    int ports_in_use(int tx) const { return precoded ? streams : tx; }
    auto fields() const
    {
        return std::tie(streams, modulation, rate, burst_format, precoded,
                        redundancy_version, packet_bits, symbols);
    }
    bool operator==(const transmission& other) const
    {
        return fields() == other.fields();
    }
    bool operator!=(const transmission& other) const
    {
        return fields() != other.fields();
    }
    transmission with_symbols(int count) const
    {
        transmission other = *this;
        other.symbols = count;
        return other;
    }
};

//! What burst format 1 cannot send of this, in words. Empty if there is nothing.
std::string beyond_format_1(const transmission& sent, int tx);

//! Whole packets in a subframe.
int packets_per_subframe(const link_config& link, const transmission& sent);

//! Of the sizes that the link allows, the one that suits this transmission's subframe. 0
//! if that is too small for any.
int fitting_packet_bits(const link_config& link, const transmission& sent);

//! Checks a transmission against its link, and gives it packet bits if it has none.
//! Throws std::invalid_argument, naming the constraint that is broken.
transmission completed(const link_config& link, transmission sent);

inline transmission default_transmission(const link_config& link)
{
    return completed(link, {link.streams(), link.parameters().modulation,
                            link.parameters().rate, link.burst_format()});
}

interleaver_kind interleaver_of(const link_config& link, const transmission& sent);
turbo_code packet_code(const link_config& link, const transmission& sent);

} // namespace gr::ulbc
