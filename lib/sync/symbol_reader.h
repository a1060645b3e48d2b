// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/antenna_buffers.h"
#include "ofdm/frame.h"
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
    double carrier_doubt = 0; //!< the standard error of the preamble's carrier_offset

    //! The first sample of the window for a body that starts so far into the burst.
    std::int64_t window(std::int64_t body) const
    {
        return std::llround(start) - advance + body;
    }
};

//! A subframe as it leaves the streams, with its FFTs left for any thread. Only where the
//! tracker needs the pilot symbols at once are those transformed already.
struct captured_subframe {
    captured_subframe(const numerology& sizes, int rx)
        : symbols(rx, numerology::symbols * sizes.fft_size)
    {
    }

    bool is_transformed(int symbol) const
    {
        const auto [early, late] = frame::pilot_symbols;
        return with_pilots && (symbol == early || symbol == late);
    }

    //! Each has fft_size places, for its used subcarriers, or for its window without DC
    //! and CFO.
    antenna_buffers symbols;
    alignment aligned{};
    std::int64_t offset = 0; //!< in its burst
    subframe_length length;
    bool with_pilots = false;
};

//! Reads OFDM symbols out of the streams, with DC, CFO and timing taken out. A symbol is
//! named by how far into the burst its body starts.
class symbol_reader
{
public:
    symbol_reader(const numerology& sizes, int rx);

    //! Phase is counted from `first_body`.
    void align(const alignment& to, std::int64_t first_body);

    //! Writes the used subcarriers to each antenna's grid, from `offset` on.
    void
    read(const sample_view& view, std::int64_t body, cfloat* const* grids, int offset);
    //! One antenna's bins, with the timing left in. The windows are the same as read()'s.
    const cfloat* spectrum(const sample_view& view, std::int64_t body, int antenna);

    //! Takes the subframe that starts so far into the burst.
    void capture(const sample_view& view,
                 const alignment& aligned,
                 std::int64_t offset,
                 subframe_length length,
                 bool with_pilots,
                 captured_subframe& out);
    //! Fills the rx grids from what any reader has captured. They may be its own
    //! `symbols`, which are in the cache by then. A symbol that was not sent gives zeros.
    void demodulate(const captured_subframe& subframe, cfloat* const* grids);

private:
    void align_windows(const alignment& to);
    void align_subcarriers(const alignment& to, std::int64_t first_body);
    //! Copies a window, and takes DC and the CFO out on the way.
    void
    load(const sample_view& view, std::int64_t body, int antenna, cfloat* window) const;
    void turn_weights(std::int64_t body);

    numerology d_sizes;
    int d_rx;
    ofdm_analysis d_analysis;
    alignment d_alignment{};
    std::int64_t d_first_body = 0;
    std::optional<double> d_rotor_offset; // the CFO that it takes out
    volk::vector<cfloat> d_rotor, d_weights, d_turned_weights;
};

} // namespace gr::ulbc
