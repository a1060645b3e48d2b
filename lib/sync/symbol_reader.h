// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/ofdm.h"
#include "sync/sample_view.h"

#include <optional>

namespace gr::ulbc {

//! How a burst arrives.
struct alignment {
    double start;          //!< the sample at which it begins, on the first strong path
    int advance;           //!< how far into the cyclic prefix the FFT windows reach back
    double carrier_offset; //!< in subcarriers
    std::array<cfloat, max_rx> dc;

    //! The first sample of the window for a body that starts so far into the burst.
    std::int64_t window(std::int64_t body) const
    {
        return std::llround(start) - advance + body;
    }
};

//! Reads OFDM symbols out of the streams, with DC, CFO and timing taken out.
class symbol_reader
{
public:
    symbol_reader(const numerology& sizes, int rx);

    //! Phase is counted from the first symbol that is read after this.
    void align(const alignment& to);

    //! Writes the used subcarriers to each antenna's grid, from `offset` on.
    void
    read(const sample_view& view, std::int64_t body, cfloat* const* grids, int offset);
    //! One antenna's bins, with the timing left in. The windows are the same as read()'s.
    const cfloat* spectrum(const sample_view& view, std::int64_t body, int antenna);

private:
    void load(const sample_view& view, std::int64_t body, int antenna);
    numerology d_sizes;
    int d_rx;
    ofdm_analysis d_analysis;
    alignment d_alignment{};
    std::int64_t d_origin = 0;
    std::optional<std::int64_t> d_first_body;
    volk::vector<cfloat> d_rotor, d_weights, d_turned_weights;
};

} // namespace gr::ulbc
