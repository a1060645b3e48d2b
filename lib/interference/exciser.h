// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include "common/antenna_buffers.h"
#include "ofdm/fft.h"
#include "sync/sample_view.h"

namespace gr::ulbc {

/*!
 * Frequency-domain excision of strong narrowband and adjacent-channel interference.
 *
 * The OFDM demodulator's rectangular window would spread such a signal over the whole
 * band. So frames of two symbols, half overlapped and under a Hann window, are
 * transformed, and the bins that stand far above the band's median are subtracted from
 * the stream. Each frame decides for itself, so the interferer may hop.
 *
 * The even and the odd bins each have a transform of one symbol's size, which stays in
 * the first-level cache. The butterfly that splits them goes with the window.
 */
class exciser
{
public:
    exciser(const numerology& sizes, int tx, int streams, int rx);

    //! Transforms the frame that ends at this sample. Returns whether it has
    //! interference.
    bool examine(const sample_view& view, std::int64_t end);
    //! Takes what examine() found, and all outside the band, from the frame's first half.
    //! The second half's share is kept for the next call.
    void subtract(cfloat* const* first_half);
    //! For a frame that does not follow on the last.
    void forget_overlap();
    void restart() { d_wide_frames = d_broad_frames = 0; }

private:
    void smooth();
    bool mark_bins();
    int place_of(int index) const;
    float left_by_spares(int first, int end) const;
    void choose(int first, int end);

    int d_rx;
    int d_spares; // antennas
    int d_wide_frames = 0;
    std::array<float, max_rx> d_scales{}; // by which each antenna counts the same
    int d_size;                           // of a frame
    int d_half_band;                      // in bins
    float d_threshold;
    float d_broad_threshold; // for a new interferer as wide as a lobe of cyclic delay
                             // diversity
    int d_broad_frames = 0;  // for which the last one that passed it is not new
    fourier_transform d_forward, d_inverse;
    antenna_buffers d_spectra, d_overlap;
    volk::vector<float> d_window; // its first half
    volk::vector<cfloat> d_twiddles, d_halves;
    volk::vector<float> d_power, d_mask; // as the spectra are: even bins, then odd ones
    std::vector<float> d_rising, d_smoothed; // with DC in the middle
    std::vector<float> d_in_band, d_outside; // the second is the mask with nothing found
};

} // namespace gr::ulbc
