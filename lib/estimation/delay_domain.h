// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/fft.h"
#include "ofdm/frame.h"

namespace gr::ulbc {

/*!
 * Takes pilot combs to the delay domain.
 *
 * Taps lie one sample apart, from a little before zero to well past the cyclic prefix.
 * Each comb measures phase from its own middle, which makes the Gram matrix of the taps
 * real.
 */
class delay_domain
{
public:
    explicit delay_domain(const frame& layout);

    int taps() const { return d_taps; }
    //! The first taps() of these bins are the taps. The rest hold noise alone,
    //! if anything.
    int bins() const { return d_bins; }
    int delay(int tap) const { return tap - d_lead; }

    //! Combs with the same shape have the same Gram matrix.
    int shapes() const { return static_cast<int>(d_shapes.size()); }
    int shape_of(int comb) const { return d_combs[comb].shape; }
    //! By the distance between two taps.
    const double* gram(int shape) const { return d_shapes[shape].gram.data(); }

    //! Writes each tap's matched-filter output for the values along a comb, and adds
    //! their Hann-windowed periodogram to bins() powers.
    //! White noise adds its variance to each.
    void analyse(int comb, const cfloat* values, cfloat* matched, float* powers);
    //! Turns a tap's gain from the phase of the comb's middle to that of the carrier.
    cfloat to_carrier(int comb, int tap) const { return d_combs[comb].to_carrier[tap]; }

private:
    struct shape {
        int slots; //!< with the hole
        int hole;  //!< the slot at DC, or -1
        std::vector<double> gram;
        volk::vector<float> window; //!< laid out as the transform's input
        std::vector<cfloat>
            centring; //!< by tap: from the first slot's phase to the middle's
    };
    struct comb_geometry {
        int shape;
        std::vector<cfloat> to_carrier; //!< by tap
    };

    int find_shape(int slots, int hole);
    void load(const shape& form, const cfloat* values);
    numerology d_sizes;
    int d_spacing;
    int d_slot_step; // between a comb's slots in the analysis transform
    int d_bins;
    int d_lead;
    int d_taps;
    fourier_transform d_analysis;
    std::vector<shape> d_shapes;
    std::vector<comb_geometry> d_combs;
};

} // namespace gr::ulbc
