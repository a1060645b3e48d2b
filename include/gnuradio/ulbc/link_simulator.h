// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/adapt.h>
#include <gnuradio/ulbc/channel_model.h>
#include <gnuradio/ulbc/detector.h>
#include <gnuradio/ulbc/estimator_kind.h>
#include <gnuradio/ulbc/impairment_parameters.h>
#include <gnuradio/ulbc/link_config.h>

#include <map>
#include <tuple>

namespace gr::ulbc {

enum class simulation_domain {
    //! r = H x + v on each subcarrier. A drop carries one packet,
    //! so packets are independent.
    frequency,
    //! Samples through the time-domain channel. A drop carries a full subframe.
    time,
    //! That subframe as a burst: through the transmitter, the channel, the impairments
    //! and a receiver that has to find it.
    burst,
};
template <>
struct names<simulation_domain> {
    static constexpr const char* what = "domain";
    static constexpr std::array list{"frequency", "time", "burst"};
};

//! What the transmitter does with its knowledge of each drop's channel. That comes from a
//! subframe before, through the receiver's estimator, without delay or quantisation.
struct feedback_parameters {
    bool adapt =
        false; //!< link_adapter chooses for each receiver, in place of the link's MCS
    precoding_kind precoding = precoding_kind::none;
};

//! Sums over drops. Each counts as a whole subframe, though it may simulate one packet of
//! it.
struct adaptation_counts {
    std::uint64_t sent_bits = 0;      //!< the payload that was chosen
    std::uint64_t delivered_bits = 0; //!< the share of that whose packets arrived
    std::uint64_t delivered_bits_squared = 0;
    std::uint64_t capacity_bits =
        0; //!< of the true channel, on the data's resource elements
    std::uint64_t simulated_bits = 0; //!< the payload of the packets alone
    //! Drops, by streams and MCS.
    std::map<std::tuple<int, qam_order, code_rate>, std::uint64_t> choices;
};

struct simulation_counts {
    std::uint64_t drops = 0;
    std::uint64_t packets = 0;
    std::uint64_t packet_errors = 0;
    //! The sum over drops of their packet errors squared, for confidence intervals.
    std::uint64_t packet_errors_squared = 0;
    std::uint64_t bit_errors = 0;
    std::uint64_t retries = 0;    //!< packets that got more than one pass
    detector_counts detection;    //!< a vector counts once, however many detectors saw it
    std::uint64_t undetected = 0; //!< of the packet errors, those whose CRC held
    std::uint64_t missed =
        0; //!< bursts that were not found: all their packets are errors
    adaptation_counts adaptation = {}; //!< with feedback_parameters::adapt
};

//! Sends seeded packets over a link to several receivers, which all get the same samples.
class ULBC_API link_simulator
{
public:
    /*!
     * \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
     * \param channel with the link's antenna counts
     * \param estimator unset for perfect channel state information (CSI)
     * \param domain r = H x + v, samples, or bursts
     * \param receivers the detectors of each
     * \param seed of payloads, channels and noise
     * \param interferer its level is relative to the mean signal at an antenna. It needs
     * the time or the burst domain, and an estimator
     * \param impairments for the burst domain. The mean signal at an antenna is 14 dB
     * under full scale. The amplifier is the transmitter's, and its saturation is
     * relative to its mean input. `antennas`, `sample_rate`, `seed` and `interferer` are
     * not read
     * \param feedback adaptation and precoding, either of which implies burst format 2
     */
    link_simulator(const link_config& link,
                   const channel_model& channel,
                   std::optional<estimator_kind> estimator,
                   simulation_domain domain,
                   const std::vector<detector_chain>& receivers,
                   std::uint64_t seed,
                   const std::optional<interferer_parameters>& interferer = {},
                   const std::optional<impairment_parameters>& impairments = {},
                   const feedback_parameters& feedback = {});
    ~link_simulator();

    //! With adaptation it varies, and this is the least.
    int packets_per_drop() const;

    /*!
     * What happens in a drop depends on the seed and its number alone, so work can be
     * split anywhere.
     * \param snr_db tx Es / N0, in dB
     * \param first_drop the first drop's number
     * \param drops how many
     * \param which the receivers to run and count, by index
     */
    std::vector<simulation_counts> run(double snr_db,
                                       std::uint64_t first_drop,
                                       std::uint64_t drops,
                                       const std::vector<int>& which);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ulbc
