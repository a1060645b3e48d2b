// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>
#include <gnuradio/ulbc/mac_options.h>

namespace gr::ulbc {

//! What the PDUs themselves show, in both directions together.
struct delivery_counts {
    std::uint64_t lost = 0;
    std::uint64_t duplicated = 0;
    std::uint64_t reordered = 0;
    std::uint64_t wrong = 0;
};

/*!
 * \brief Both stations of a two-way link in simulated time, with full queues of 1500-byte
 * PDUs. Every sample goes through a transmitter, a channel and a receiver.
 *
 * The channel from station s is drop s of the model. Results depend on the seed alone.
 */
class ULBC_API two_way_simulator
{
public:
    /*!
     * \param link both stations'
     * \param channel with the link's antenna counts
     * \param snr_db tx Es / N0, in dB
     * \param options both stations', but for `station` and `codel`
     * \param seed of the channels, the noise and the stations' nonces
     */
    two_way_simulator(const link_config& link,
                      const channel_model& channel,
                      double snr_db,
                      const mac_options& options,
                      std::uint64_t seed);
    ~two_way_simulator();

    void set_snr(double snr_db);
    //! Goes on for the nearest number of subframes.
    void run(double seconds);
    double time() const;
    mac_stats stats(int station) const;
    delivery_counts counts() const;

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ulbc
