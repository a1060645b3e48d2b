// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/abstract_detector.h>

#include "common/recent_cache.h"
#include "link/bit_layout.h"
#include "link/stream_map.h"
#include "ofdm/frame.h"

namespace gr::ulbc {

//! What a subframe holds in one transmission on a link. It never changes, so threads
//! share it.
class subframe_format
{
public:
    using sptr = std::shared_ptr<const subframe_format>;

    //! Throws as completed() does.
    static sptr make(const link_config& link, const transmission& sent);
    static sptr make(const link_config& link)
    {
        return make(link, default_transmission(link));
    }

    //! Its modulation, rate and code are its defaults, and need not be this format's.
    const link_config& link() const { return d_link; }
    const frame& layout() const { return d_link.layout(d_sent.symbols); }
    const transmission& sent() const { return d_sent; }
    const turbo_code& code() const { return d_code; }
    const bit_layout& bits() const { return d_bits; }
    const stream_map& streams() const { return d_streams; }

    detector_shape shape() const
    {
        return {d_sent.streams, d_link.rx(), d_sent.modulation};
    }
    //! In bits, with the padding after the last packet.
    int capacity() const { return layout().vectors() * d_sent.bits_per_vector(); }
    int packets() const { return capacity() / d_code.n(); }
    int payload_bytes() const { return d_sent.payload_bytes(); }

private:
    subframe_format(link_config link, const transmission& sent);

    const link_config d_link;
    const transmission d_sent;
    const turbo_code d_code;
    const bit_layout d_bits;
    const stream_map d_streams;
};

//! A link's subframe formats, made as they are asked for.
class format_table
{
public:
    //! As many transmissions as a sender that adapts keeps returning to. Whatever is kept
    //! for each one is bounded by this.
    static constexpr int most_kept = 24;

    explicit format_table(link_config link) : d_link(std::move(link)) {}

    //! Throws as completed() does.
    subframe_format::sptr of(const transmission& sent)
    {
        subframe_format::sptr& kept = d_formats.of(sent);
        if (!kept)
            kept = subframe_format::make(d_link, sent);
        return kept;
    }

private:
    link_config d_link;
    recent_cache<transmission, subframe_format::sptr> d_formats{most_kept};
};

} // namespace gr::ulbc
