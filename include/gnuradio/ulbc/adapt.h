// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/detector.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

enum class precoding_kind {
    none,  //!< open loop: fewer streams than antennas go out by cyclic delay diversity
    eigen, //!< one matrix for the whole band, from the strongest eigenvectors of H'H
};
template <>
struct names<precoding_kind> {
    static constexpr const char* what = "precoding";
    static constexpr std::array list{"none", "eigen"};
};

//! What to send, and what is predicted of it.
struct link_choice {
    int streams = 1;
    qam_order modulation = qam_order::qpsk;
    code_rate rate = code_rate::one_quarter;
    //! tx rows with an orthonormal column for each stream. Empty without precoding.
    std::vector<cfloat> precoder;
    double throughput = 0; //!< payload bits a second in the packets that arrive
    double per = 1;
};

/*!
 * \brief Link adaptation: picks the streams, the precoder and the modulation and coding
 * scheme (MCS) with the most throughput in burst format 2. Of those within 3% of the
 * most, it takes the one that costs the receiver least.
 *
 * It predicts for the detectors that it is given. docs/adaptation.md has the method.
 * choose() may be called from several threads.
 */
class ULBC_API link_adapter
{
public:
    /*!
     * \param link its antennas, bandwidth and packets, and its streams if it names them
     * \param detectors the receiver's
     * \param precoding whether the transmitter takes a precoder
     */
    explicit link_adapter(const link_config& link,
                          const detector_chain& detectors = iterative(),
                          precoding_kind precoding = precoding_kind::eigen);

    /*!
     * \param h matrices of rx x tx, spread evenly over the band in rising frequency
     * \param noise_variance with the estimate's error; each antenna sends unit energy
     */
    link_choice choose(span<const cfloat> h, double noise_variance) const;

private:
    struct impl;
    std::shared_ptr<const impl> d_impl;
};

//! The eigenvectors of H'H, summed over the matrices of rx x tx: tx rows, with the
//! strongest `streams` as columns.
ULBC_API std::vector<cfloat> eigen_precoder(span<const cfloat> h, int tx, int streams);

//! The square matrix, row by row, through which a burst with this precoding matrix sends
//! its pilots. The receiver's estimate is of H times this.
ULBC_API std::vector<cfloat> port_matrix(const std::vector<cfloat>& matrix, int tx);

//! The bounds on the effective SNR that a prediction blends, in dB: behind a zero-forcing
//! equalizer, an MMSE equalizer, the same after soft cancellation, and an ideal joint
//! detector.
using effective_snrs = std::array<float, 4>;

//! Those of a channel from the streams, for each modulation. Calibration needs them.
ULBC_API std::array<effective_snrs, 4>
effective_snrs_of(span<const cfloat> h, int streams, int rx, double noise_variance);

//! The dB by which `lord`'s LLRs are better than `mmse`'s on such a channel. Unlike the
//! bounds, it shows how well the streams' constellations can be told apart.
ULBC_API float search_gain_of(span<const cfloat> h,
                              int streams,
                              int rx,
                              qam_order modulation,
                              double noise_variance);

} // namespace gr::ulbc
