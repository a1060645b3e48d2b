// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/estimator_kind.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * One grid for each receive antenna to the three inputs of mimo_detector: received
 * vectors, channel matrices and noise variances.
 *
 * The port "response" has the first link's gain in dB over the band, for each subframe.
 */
class ULBC_API channel_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    static sptr make(const link_config& link,
                     estimator_kind method = estimator_kind::wiener);

    //! Measured in the latest subframe, without the estimator's own error.
    virtual float noise_variance() const = 0;
};

} // namespace gr::ulbc
