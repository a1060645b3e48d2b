// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief PDUs or a byte stream in; bursts out, on a stream for each antenna.
 *
 * PDUs of 1 to 65536 bytes come on the port "pdus". "modulation", "rate", "streams",
 * "precoder" and "burst_format" in a PDU's dictionary apply to that PDU alone. In burst
 * format 1 each has a burst of its own. In format 2, short ones that wait together with
 * the same settings share one. Messages have no back-pressure, so a PDU that finds the
 * queue full is dropped, counted and logged.
 *
 * The optional byte input is cut into PDUs of options::pdu_bytes, and the rest at its end
 * makes a shorter one. It holds its source back, so nothing is dropped.
 *
 * The port "frames" takes a mac's. They go first, as the MAC has set and timed them.
 *
 * A burst has the tags "tx_sob" and "tx_eob", "tx_time" if time_lead is set, and
 * "level", which tells mimo_channel the back-off. The block ends when its source has
 * ended and everything has been sent.
 */
class ULBC_API transmitter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    struct options {
        double backoff = 14;  //!< dB from full scale (1.0) down to the RMS level
        int gap = 0;          //!< zeros after each burst, in samples
        int max_queue = 1024; //!< PDUs; more are dropped
        //! Times the bursts. The first after a pause starts this many seconds after the
        //! device's present time, and those behind it follow 64 samples apart.
        std::optional<double> time_lead;
        //! Book no burst before set_device_time(), instead of assuming Unix time.
        bool wait_for_device_time = false;
        //! For the byte input. Unset: about 8000 bytes that fill whole subframes.
        std::optional<int> pdu_bytes = {};
        //! Zeros, in samples, before the stream ends. They push the last burst out of a
        //! driver that drops what it holds when it closes.
        int tail = 0;
        //! Unset: as many as the precoder has, or else the link.
        std::optional<int> streams = {};
        //! A wideband precoder at any scale: tx rows, one after another, with a column
        //! for each stream. Empty: fewer streams than antennas go out by cyclic delay
        //! diversity.
        std::vector<cfloat> precoder = {};
        int sender = 0; //!< 0 to 65535, for the header of format 2
        //! PDUs share a burst up to so many subframes. 0 gives each its own.
        int burst_subframes = 20;
    };

    struct counts {
        std::uint64_t bursts = 0;
        std::uint64_t samples = 0; //!< on each antenna
        std::uint64_t clipped = 0; //!< real and imaginary parts that reached full scale
        std::uint64_t dropped = 0; //!< PDUs that found the queue full
        std::uint64_t refused =
            0; //!< messages that are no PDU of a size and mode that can be sent
        std::uint64_t pdus = 0; //!< in the bursts
    };

    /*!
     * \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
     * \param chosen the level, the queue and the timing
     */
    static sptr make(const link_config& link, const options& chosen);

    //! Queues a PDU, or returns false if there is no room. Nothing is dropped.
    virtual bool send(const std::vector<std::uint8_t>& pdu) = 0;
    //! Ends the stream once the queue is empty.
    virtual void finish() = 0;
    //! For the bursts from now on.
    virtual void set_mode(qam_order modulation, code_rate rate) = 0;
    //! What the device's clock shows now, in seconds. Until this is called it is taken to
    //! show Unix time, unless options::wait_for_device_time is set.
    virtual void set_device_time(double seconds) = 0;
    //! Seconds until the device has played every burst that has a time; 0 after that.
    virtual double seconds_left() const = 0;
    virtual counts stats() const = 0;

    //! For the bursts from now on, as the options have them.
    virtual void set_streams(std::optional<int> streams,
                             const std::vector<cfloat>& precoder = {}) = 0;
};

} // namespace gr::ulbc
