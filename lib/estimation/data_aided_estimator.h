// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/fft.h"
#include "ofdm/frame.h"

namespace gr::ulbc {

/*!
 * Estimates the error of a channel estimate from vectors whose symbols are known.
 *
 * The symbols are white, so the residual r - H x times a conjugate symbol is an unbiased
 * sample of one link's error. Those samples are fitted with a parabola in time. Each of
 * its terms is Wiener filtered in the delay domain, by the mean periodogram of all links.
 */
class data_aided_estimator
{
public:
    //! The frame must outlive the estimator.
    data_aided_estimator(const frame& layout, int streams, int rx);

    void clear();
    //! `count` data vectors from `first` on: what was sent, the estimate, and what
    //! arrived.
    void add(int first, int count, const cfloat* x, const cfloat* h, const cfloat* r);
    //! Returns whether the fit explains enough of the residual to be worth using.
    bool solve();
    //! Adds the fit to the matrices, and replaces the noise variances with what it
    //! leaves.
    void correct(int first, int count, cfloat* h, float* noise) const;

private:
    static constexpr int terms = 3;

    int links() const { return d_rx * d_streams; }
    int bin(int subcarrier) const;
    cfloat* row(int subcarrier, int term)
    {
        return &d_errors[(subcarrier * terms + term) * links()];
    }
    double filter(int term, double floor);

    const frame& d_frame;
    const int d_streams, d_rx;
    const int d_earliest, d_taps; // the delays that are fitted, in samples
    std::array<std::array<float, numerology::symbols>, terms> d_basis{}; // orthonormal
    fourier_transform d_to_delay, d_to_frequency;
    std::vector<cfloat> d_errors; // by subcarrier, term and link: sums, and then the fit
    std::vector<cfloat> d_gains;  // by link and tap
    std::vector<float> d_weights;
    int d_vectors = 0;
    double d_residual = 0; // summed over vectors and antennas
    float d_noise_variance = 0;
};

} // namespace gr::ulbc
