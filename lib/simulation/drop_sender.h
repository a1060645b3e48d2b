// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_simulator.h>

#include "estimation/stored_channel.h"
#include "interference/whitening_estimator.h"
#include "link/subframe_transmitter.h"
#include "simulation/burst_path.h"
#include "simulation/counted_receiver.h"
#include "simulation/interfered_air.h"
#include "simulation/subcarrier_channel.h"
#include "simulation/time_path.h"

namespace gr::ulbc {

//! Sends one drop in any format, through one of the three domains and the estimator.
class drop_sender
{
public:
    //! The arguments are as link_simulator has them.
    drop_sender(const link_config& link,
                const channel_model& model,
                std::optional<estimator_kind> kind,
                simulation_domain domain,
                std::uint64_t seed,
                const std::optional<interferer_parameters>& interferer,
                const std::optional<impairment_parameters>& impairments);

    bool sends_subframes() const { return d_time || d_bursts; }
    void set_snr(double snr_db);
    double noise_variance() const { return d_noise_variance; }
    subframe_format::sptr format_of(const transmission& sent);

    //! The receivers must use() this format. They all get the same samples.
    void send(std::uint64_t drop,
              const subframe_format::sptr& format,
              const precoder& ports,
              span<counted_receiver* const> receivers);

    //! A matrix from the antennas for each subcarrier, in the middle of the subframe.
    struct sounding {
        std::vector<cfloat> h;
        double noise_variance; //!< with the estimate's error
    };
    sounding true_channel(std::uint64_t drop);
    //! What the receiver learns from a known subframe without a precoder. Zeros if it
    //! finds none.
    sounding sound(std::uint64_t drop);

private:
    whitening_estimator& estimator_for(const subframe_format& format);
    void start_drop(std::uint64_t drop);
    const cfloat* draw_truth(const subframe_format& format,
                             const precoder& ports,
                             int first,
                             int count);
    void make_payloads(std::uint64_t drop, const subframe_format& format);
    bool send_subframe(std::uint64_t drop,
                       const subframe_format::sptr& format,
                       const precoder& ports);
    void send_packet(std::uint64_t drop,
                     const subframe_format::sptr& format,
                     const precoder& ports,
                     int packet);
    sounding whitened_sounding(const received_subframe& subframe) const;
    void send_vectors(const cfloat* h,
                      const cfloat* x,
                      int columns,
                      int first,
                      int count,
                      random_source& random);
    void send_pilots(const precoder& ports, random_source& random);

    const link_config d_link;
    const channel_model d_model;
    const std::optional<estimator_kind> d_kind;
    const std::uint64_t d_seed;
    const bool d_disturbed; // by an interferer
    format_table d_formats;
    recent_cache<transmission, subframe_transmitter> d_transmitters{
        format_table::most_kept};
    recent_cache<int, whitening_estimator> d_estimators{subframe_length::choices.size()};
    subcarrier_channel d_channel;
    std::optional<stored_channel> d_truth;
    std::optional<time_path> d_time;
    std::optional<interfered_air> d_air;
    std::optional<burst_path> d_bursts;
    antenna_buffers d_grids;
    std::vector<cfloat> d_vectors; // of one packet
    std::vector<std::uint8_t> d_payload, d_payloads;
    double d_noise_variance = 0;
};

} // namespace gr::ulbc
