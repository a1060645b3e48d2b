// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

struct found_header {
    std::int64_t start;    //!< the burst's first sample
    double carrier_offset; //!< Hz
    int sequence;
};

struct header_search {
    std::vector<found_header> headers; //!< of the bursts that have a whole subframe
    std::string difference;            //!< of the last header from another link, if any
};

//! Synchronises to one antenna's samples and decodes no data, for diagnosis.
ULBC_API header_search search_headers(const link_config& link,
                                      const cfloat* samples,
                                      std::int64_t count);

} // namespace gr::ulbc
