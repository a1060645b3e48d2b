// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include <tuple>

namespace gr::ulbc {

//! What the sender chooses for each burst, and its header tells the receiver. The
//! link_config is what both ends agree on beforehand.
struct transmission {
    int streams; //!< in burst format 1, one from each transmit antenna
    qam_order modulation;
    code_rate rate;

    int bits_per_vector() const { return streams * bits_per_symbol(modulation); }

    auto fields() const { return std::tie(streams, modulation, rate); }
    bool operator==(const transmission& other) const
    {
        return fields() == other.fields();
    }
    bool operator<(const transmission& other) const { return fields() < other.fields(); }
};

inline transmission default_transmission(const link_config& link)
{
    return {link.tx(), link.parameters().modulation, link.parameters().rate};
}

} // namespace gr::ulbc
