// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/mac.h>

#include "blocks/frame_messages.h"
#include "blocks/streams.h"
#include "burst/burst_format.h"
#include "mac/lead_control.h"
#include "mac/station.h"

#include <atomic>
#include <mutex>
#include <random>
#include <thread>

namespace gr::ulbc {
namespace {

constexpr double stats_interval = 0.5;
//! For the first samples: a B210 can take seconds to start its stream.
constexpr double clock_patience = 10;

std::uint64_t fresh_seed()
{
    std::random_device entropy;
    return std::uint64_t{entropy()} << 32 | entropy();
}

//! Whether one of a USRP Sink's async_msgs says that samples came too late.
bool tells_of_lateness(const pmt::pmt_t& message)
{
    if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
        return false;
    const pmt::pmt_t events =
        pmt::dict_ref(pmt::cdr(message), pmt::intern("event_code"), pmt::PMT_NIL);
    const std::array names{"time_error", "underflow", "underflow_in_packet"};
    return std::any_of(names.begin(), names.end(), [&](const char* name) {
        return pmt::list_has(events, pmt::intern(name));
    });
}

class mac_impl : public mac
{
public:
    mac_impl(const link_config& link, const mac_options& options, bool timed)
        : block("mac", no_ports(), no_ports()), d_link(link), d_timed(timed),
          d_number(options.station),
          d_station(link, options, fresh_seed(), [this](span<const std::uint8_t> pdu) {
              message_port_pub(
                  key().pdus,
                  pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(pdu.size(), pdu.data())));
          })
    {
        for (const pmt::pmt_t& port : {key().pdus, key().frames, key().stats})
            message_port_register_out(port);
        listen(key().pdus, &mac_impl::take_pdu);
        listen(key().frames, &mac_impl::take_from_receiver);
        listen(pmt::intern("async_msgs"), &mac_impl::take_report);
    }

    ~mac_impl() override { end_timer(); }

    void send(const std::vector<std::uint8_t>& pdu) override
    {
        const std::lock_guard lock(d_mutex);
        d_station.offer(pdu, now());
    }

    mac_stats stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return current_stats();
    }

    bool start() override
    {
        end_timer();
        d_running = true;
        d_timer =
            std::thread([this] { d_timed ? await_device_time() : keep_host_time(); });
        return true;
    }

    bool stop() override
    {
        end_timer();
        return true;
    }

private:
    void listen(const pmt::pmt_t& port, void (mac_impl::*take)(const pmt::pmt_t&))
    {
        message_port_register_in(port);
        set_msg_handler(port, [this, take](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            (this->*take)(message);
        });
    }

    void end_timer()
    {
        d_running = false;
        if (d_timer.joinable())
            d_timer.join();
    }

    //! PDUs that come within one turn share a frame.
    void keep_host_time()
    {
        for (; d_running; std::this_thread::sleep_for(
                 std::chrono::duration<double>(mac_station::poll_interval / 2))) {
            const std::lock_guard lock(d_mutex);
            act();
        }
    }

    void await_device_time()
    {
        for (const double began = host_time();
             d_running && host_time() < began + clock_patience;)
            std::this_thread::sleep_for(std::chrono::milliseconds(20));
        const std::lock_guard lock(d_mutex);
        if (d_running && !d_device_zero)
            d_logger->warn("nothing is sent without the device's time. A timed MAC needs "
                           "the frames of a receiver "
                           "that has a station, and whose samples have an rx_time tag, "
                           "as a USRP's do");
    }

    // All below need the lock.

    //! From 0, and never back.
    double now() const { return d_timed ? d_device_now : host_time() - d_host_zero; }

    void take_pdu(const pmt::pmt_t& message)
    {
        try {
            const span<const std::uint8_t> pdu = pdu_bytes_in(message);
            d_station.offer({pdu.begin(), pdu.end()}, now());
        } catch (const std::invalid_argument& error) {
            refuse(error.what());
        }
    }

    //! Logs the first, and then ever fewer.
    void refuse(const std::string& cause)
    {
        if (++d_refused; (d_refused & (d_refused - 1)) == 0)
            d_logger->warn("a message was refused ({} so far): {}", d_refused, cause);
    }

    void take_from_receiver(const pmt::pmt_t& message)
    {
        if (const auto frame = frame_in<received_frame>(message, d_link))
            take_frame(*frame);
        else if (!pmt::is_real(message) || !std::isfinite(pmt::to_double(message)))
            refuse("the port frames takes those of a receiver with the same link");
        else if (d_timed)
            take_time(pmt::to_double(message));
    }

    void take_frame(received_frame frame)
    {
        if (frame.passed.empty() && station_of(frame.header) != d_number)
            return refuse("the receiver takes the other station's frames for its own: "
                          "give it this MAC's station, " +
                          std::to_string(d_number));
        if (!d_timed)
            frame.time =
                now() - static_cast<double>(burst_extent(d_link, frame.header).samples) /
                            d_link.sizes().sample_rate();
        else if (frame.time && d_device_zero)
            *frame.time -= *d_device_zero;
        else
            frame.time.reset();
        d_station.receive(frame, now());
    }

    //! A burst is only timed by the newest of the times that have come.
    void take_time(double seconds)
    {
        const double jump = d_device_zero ? seconds - *d_device_zero - d_device_now : 0;
        if (!d_device_zero || jump < -mac_station::poll_interval || jump > clock_patience)
            d_device_zero = seconds - d_device_now; // the clock was set
        d_device_now = std::max(d_device_now, seconds - *d_device_zero);
        if (nmsgs(key().frames) > 0)
            return;
        d_lead.tick(d_device_now);
        act();
    }

    void take_report(const pmt::pmt_t& message)
    {
        d_late += d_timed && tells_of_lateness(message) && d_lead.take_report();
    }

    double lead() const { return d_timed ? d_lead.lead() : 0; }

    void act()
    {
        const double time = now();
        while (std::optional<outgoing_frame> frame = d_station.poll(time, lead())) {
            frame->time =
                d_timed ? std::optional(*frame->time + *d_device_zero) : std::nullopt;
            message_port_pub(key().frames, message_of(std::move(*frame), d_link));
        }
        if (time >= d_stats_due) {
            d_stats_due = time + stats_interval;
            publish(current_stats());
        }
    }

    mac_stats current_stats() const
    {
        mac_stats all = d_station.stats(now());
        all.lead = lead();
        all.late = d_late;
        all.refused = d_refused;
        return all;
    }

    void publish(const mac_stats& all)
    {
        pmt::pmt_t message = pmt::make_dict();
        all.each([&](const std::string& name, const auto& value) {
            message = pmt::dict_add(message, pmt::intern(name), pmt::mp(value));
        });
        message_port_pub(key().stats, message);
    }

    const link_config d_link;
    const bool d_timed;
    const int d_number;
    const double d_host_zero = host_time();
    std::atomic<bool> d_running{false};
    std::thread d_timer;
    mutable std::mutex d_mutex; // for all below
    mac_station d_station;
    lead_control d_lead;
    std::optional<double> d_device_zero; // the device's time when ours was 0
    double d_device_now = 0;
    double d_stats_due = 0;
    std::uint64_t d_refused = 0, d_late = 0;
};

} // namespace

mac::sptr mac::make(const link_config& link, const mac_options& options, bool timed)
{
    return gnuradio::make_block_sptr<mac_impl>(link, options, timed);
}

} // namespace gr::ulbc
