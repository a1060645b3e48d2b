// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * PDUs of 1 to 65536 bytes in, on the port "pdus"; one burst for each out, on a stream
 * for each antenna. "modulation" and "rate" in a PDU's dictionary
 * apply to its burst alone.
 *
 * A burst has the tags "tx_sob" and "tx_eob", "tx_time" if time_lead is set, and
 * "level", which tells mimo_channel the back-off. What cannot be sent is counted and
 * logged. The block ends when its source has ended and the queue is empty.
 */
class ULBC_API transmitter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<transmitter>;

    struct options {
        double backoff = 14;  //!< dB from full scale (1.0) down to the RMS level
        int gap = 0;          //!< zeros after each burst, in samples
        int max_queue = 1024; //!< PDUs; more are dropped
        //! A burst is timed at least this many seconds after the device's present time.
        std::optional<double> time_lead;
    };

    struct counts {
        std::uint64_t bursts = 0;
        std::uint64_t samples = 0; //!< on each antenna
        std::uint64_t clipped = 0; //!< real and imaginary parts that reached full scale
        std::uint64_t dropped = 0; //!< PDUs that found the queue full
        std::uint64_t refused =
            0; //!< messages that are no PDU of a size and mode that can be sent
    };

    static sptr make(const link_config& link, const options& chosen);

    //! Queues a PDU, or returns false if there is no room. Nothing is dropped.
    virtual bool send(const std::vector<std::uint8_t>& pdu) = 0;
    //! Ends the stream once the queue is empty.
    virtual void finish() = 0;
    //! For the bursts from now on.
    virtual void set_mode(qam_order modulation, code_rate rate) = 0;
    //! What the device's clock shows now. Until this is called,
    //! it is taken to show Unix time.
    virtual void set_device_time(double seconds) = 0;
    virtual counts stats() const = 0;
};

} // namespace gr::ulbc
