// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/header_search.h>

#include "burst/burst_synchroniser.h"

namespace gr::ulbc {

header_search
search_headers(const link_config& link, const cfloat* samples, std::int64_t count)
{
    header_search found;
    burst_synchroniser synchroniser(link, [&](const std::string& difference) {
        if (!difference.empty())
            found.difference = difference;
    });
    const int history = synchroniser.history();
    std::vector<cfloat> padded(history + count);
    std::copy_n(samples, count, padded.begin() + history);
    const std::vector<const cfloat*> streams(link.rx(), padded.data() + history);
    const sample_view view{streams.data(), 0, count};
    captured_subframe captured(link.sizes(), link.rx());
    while (synchroniser.wait_for_subframe(view, true))
        if (const burst_subframe read = synchroniser.read_subframe(view, captured);
            read.index == 0)
            found.headers.push_back(
                {read.burst->start, read.carrier_offset, read.burst->header.sequence});
    return found;
}

} // namespace gr::ulbc
