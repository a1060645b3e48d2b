// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>

namespace gr::ulbc {

//! Any run of drops is spread evenly over the captures, and none comes twice before all
//! have come.
std::uint64_t capture_of_drop(std::uint64_t index, std::uint64_t captures);

//! One drop of a wideband replay: a capture, and the place of the signal's band in it.
class replay_window
{
public:
    //! The parameters must outlive this object. Without a bandwidth in Hz, the carrier is
    //! in the middle of the capture.
    replay_window(const channel_parameters& p,
                  std::optional<double> bandwidth,
                  std::uint64_t seed,
                  std::uint64_t index);

    //! The response so many Hz from the carrier: the capture's own on a tone,
    //! interpolated between tones, and that of the outermost tone beyond them.
    void matrix(double frequency, cfloat* out) const;

    //! A causal filter with a tap for each sample. It has that response over the band,
    //! but for a common delay.
    channel_drop as_filter(double sample_rate) const;
    static int most_taps(const channel_parameters& p, double sample_rate);

private:
    const channel_parameters& d_parameters;
    int d_links;
    const cfloat* d_capture;
    double d_half_band; // Hz
    double d_centre;    // the carrier, in tones from the first
    double d_turn;      // radians from one tone to the next: the mean delay
};

} // namespace gr::ulbc
