// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>

#include "ofdm/fft.h"

#include <vector>

namespace gr::ulbc {

/*!
 * A link's frequency response from its taps, by a pruned transform.
 *
 * Every (fft_size / 64)-th subcarrier comes from one 64-point transform of the taps, once
 * they are turned and folded. Those transforms lie side by side, which leaves the
 * subcarriers in their order.
 */
class band_synthesis
{
public:
    //! For `taps` delays a sample apart, from `earliest` on, which may be negative.
    band_synthesis(const numerology& sizes, int earliest, int taps);

    //! Chooses the taps that run() has gains for.
    void list(const std::vector<int>& taps);
    //! Writes the used subcarriers. The gains are `stride` apart.
    void run(const cfloat* gains, int stride, cfloat* out);

    //! One listed tap's share of the transforms' input.
    struct fold {
        const cfloat* turns; //!< for each transform
        cfloat* input;
        bool adds; //!< another tap has folded onto the same place before
    };

private:
    numerology d_sizes;
    int d_earliest;
    int d_count;                  // of transforms
    volk::vector<cfloat> d_turns; // by tap and transform
    std::vector<fold> d_folds;
    fourier_transform d_transforms;
};

} // namespace gr::ulbc
