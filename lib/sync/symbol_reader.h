// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/antenna_buffers.h"
#include "ofdm/frame.h"
#include "ofdm/ofdm.h"
#include "sync/sample_view.h"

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

//! A subframe as it leaves the streams. The tracker needs its pilot symbols before the
//! next can be read, but the other symbols' FFTs are left for any thread.
struct captured_subframe {
    static constexpr std::array data_symbols{0, 2, 3, 4, 6};

    captured_subframe(const numerology& sizes, int rx)
        : pilots(rx, frame::pilot_symbols.size() * sizes.subcarriers),
          windows(rx, data_symbols.size() * sizes.fft_size)
    {
    }

    antenna_buffers pilots;  //!< the used subcarriers
    antenna_buffers windows; //!< samples without DC and CFO, each from a phase of 0
    std::array<cfloat, data_symbols.size()> phases{}; //!< that turn each window back
    double advance = 0; //!< how far the windows start before the bodies
};

//! Takes FFT windows to subcarriers, with their timing and phase taken out.
class symbol_demodulator
{
public:
    symbol_demodulator(const numerology& sizes, int rx);

    //! Fills the rx grids.
    void run(const captured_subframe& subframe, cfloat* const* grids);

    // Its steps.
    fourier_transform& fft() { return d_analysis.fft(); }
    void set_advance(double samples) { d_analysis.weigh(samples, d_weights.data()); }
    //! After set_advance().
    void set_phase(cfloat phase);
    void transform(const cfloat* window, cfloat* subcarriers)
    {
        d_analysis.transform(window, d_turned_weights.data(), subcarriers);
    }

private:
    numerology d_sizes;
    int d_rx;
    ofdm_analysis d_analysis;
    volk::vector<cfloat> d_weights, d_turned_weights;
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
    void capture(const sample_view& view, std::int64_t offset, captured_subframe& out);

private:
    void
    load(const sample_view& view, std::int64_t body, int antenna, cfloat* window) const;
    cfloat phase_of(std::int64_t body) const;
    double advance() const { return d_alignment.start - static_cast<double>(d_origin); }

    numerology d_sizes;
    int d_rx;
    symbol_demodulator d_demodulator;
    alignment d_alignment{};
    std::int64_t d_origin = 0;
    std::int64_t d_first_body = 0;
    volk::vector<cfloat> d_rotor;
};

} // namespace gr::ulbc
