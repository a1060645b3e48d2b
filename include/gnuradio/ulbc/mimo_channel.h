// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/channel_model.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief A fading channel with noise, from one stream for each transmit antenna to one
 * for each receive antenna. It adds no delay of its own.
 *
 * Any message on the port "drop" starts a new drop. With a link, drops start only where
 * subframes do, and two more outputs may be connected: the true matrix and the noise
 * variance of each data vector, for mimo_detector.
 */
class ULBC_API mimo_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mimo_channel>;

    struct options {
        double sample_rate = 30.72e6; //!< Hz
        double snr = 20;              //!< dB; infinity for no noise
        std::uint64_t seed = 0;
        double drop_interval = 0; //!< seconds; 0 keeps one drop
        double start_time = 0; //!< the first drop's age at the first sample, in seconds
        //! The energy of each input on a used subcarrier, or its power if it is white.
        //! Unset: what the latest "level" tag of a transmitter says, and until then 1.
        std::optional<double> input_level;
        std::optional<link_config> link;
    };

    /*!
     * \param model the fading and the antenna counts
     * \param chosen the sample rate, the noise and the drops
     */
    static sptr make(const channel_model& model, const options& chosen);

    //! \param snr dB, at one receive antenna and on a used subcarrier
    virtual void set_snr(double snr) = 0;
    //! \param speed km/h
    virtual void set_speed(double speed) = 0;
    virtual void new_drop() = 0;
    virtual std::uint64_t drop_index() const = 0;
};

} // namespace gr::ulbc
