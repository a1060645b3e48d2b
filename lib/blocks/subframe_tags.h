// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/subframe_format.h"

#include <gnuradio/tags.h>

namespace gr::ulbc {

/*!
 * The "subframe" tag, by which the stage blocks follow a burst of format 2 that is
 * precoded, ends in a short subframe or has shorter packets. Their units keep the link's
 * sizes, and are padded.
 */
class subframe_tags
{
public:
    explicit subframe_tags(const link_config& link);

    //! Whether the stages have room for this format's subframes.
    bool fit(const subframe_format& format) const;
    //! Null for the link's own format.
    pmt::pmt_t value_for(const transmission& sent) const;
    //! That of a unit with these tags. It is the link's unless a tag names one that fits.
    subframe_format::sptr format_of(const std::vector<tag_t>& tags);

private:
    const subframe_format::sptr d_usual;
    format_table d_formats;
};

} // namespace gr::ulbc
