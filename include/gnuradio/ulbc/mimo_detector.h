// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/ulbc/detector.h>

namespace gr::ulbc {

/*!
 * \brief Received vectors (rx values), channel matrices (rx x tx, row by row) and,
 * optionally, noise variances in; symbols (tx values), LLRs (tx * bits) and node counts
 * out. The last two outputs are optional. Without the third input, `noise_variance`
 * serves every vector. A fourth input takes a priori LLRs (tx * bits),
 * and makes the LLRs extrinsic.
 *
 * Every `report_interval` vectors, a "nodes" tag gives their count, sum and maximum.
 */
class ULBC_API mimo_detector : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<mimo_detector>;

    /*!
     * \param tx transmit antennas, 1 to 8
     * \param rx receive antennas, tx to 16
     * \param modulation QPSK, or 16-, 64- or 256-QAM
     * \param options the algorithm and its settings
     * \param noise_variance of a complex sample, in the units of |r|^2
     * \param report_interval vectors between "nodes" tags
     */
    static sptr make(int tx,
                     int rx,
                     qam_order modulation,
                     const detector_options& options,
                     std::optional<float> noise_variance = {},
                     int report_interval = 1000);

    // A setter that throws leaves the detector as it was.
    virtual void set_algorithm(detector_algorithm algorithm) = 0;
    virtual void set_m(const std::vector<int>& m) = 0;
    virtual void set_noise_variance(std::optional<float> variance) = 0;

    virtual detector_counts counts() const = 0;
};

} // namespace gr::ulbc
