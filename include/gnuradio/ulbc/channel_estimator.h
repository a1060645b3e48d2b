// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/estimator_kind.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief One grid for each receive antenna to the three inputs of mimo_detector: received
 * vectors, channel matrices and noise variances.
 *
 * The port "response" has the gain from Tx 1 to Rx 1, in dB over the band, for each
 * subframe.
 */
class ULBC_API channel_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    /*!
     * \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
     * \param method how the pilots are interpolated in frequency and time
     */
    static sptr make(const link_config& link,
                     estimator_kind method = estimator_kind::wiener);

    //! Measured in the latest subframe, without the estimator's own error.
    virtual float noise_variance() const = 0;
};

} // namespace gr::ulbc
