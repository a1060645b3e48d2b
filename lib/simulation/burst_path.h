// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_synchroniser.h"
#include "burst/burst_transmitter.h"
#include "channel/radio_faults.h"
#include "channel/time_channel.h"

namespace gr::ulbc {

/*!
 * Takes one subframe from payloads to received grids as a burst, after a few symbols of
 * noise. The subframe meets the channel and the noise that it has in time_path, so the
 * two differ by synchronisation and the impairments alone.
 */
class burst_path
{
public:
    //! The arguments are as link_simulator has them. The model must outlive the path.
    burst_path(const link_config& link,
               const channel_model& model,
               std::uint64_t seed,
               const std::optional<interferer_parameters>& interferer,
               const std::optional<impairment_parameters>& impairments);

    //! dB, so that the mean signal at a receive antenna is 14 dB under full scale.
    static double backoff_for(const link_config& link);

    //! With the length that a burst of one full subframe has.
    transmission as_sent(const transmission& sent) const;

    //! Returns whether the burst was found. The noise variance is for a symbol energy of
    //! 1.
    bool pass(const transmission& sent,
              const precoder& ports,
              const std::vector<std::uint8_t>& payloads,
              std::uint64_t drop,
              double noise_variance,
              cfloat* const* grids);

private:
    void transmit(const transmission& sent,
                  const precoder& ports,
                  const std::vector<std::uint8_t>& payloads,
                  int lead);
    sample_view impair(std::uint64_t drop);

    const link_config d_link;
    const std::uint64_t d_seed;
    const int d_length; // of a drop's samples
    burst_transmitter d_transmitter;
    std::optional<amplifier> d_amplifier;
    time_channel d_channel;
    std::optional<radio_faults> d_faults;
    burst_synchroniser d_synchroniser;
    const int d_history;
    symbol_reader d_reader;
    antenna_buffers d_sent, d_faded, d_impaired; // the last two start with the history
    captured_subframe d_captured;
};

} // namespace gr::ulbc
