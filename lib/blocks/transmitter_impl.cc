// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/transmitter.h>

#include "blocks/frame_messages.h"
#include "blocks/pdu_settings.h"
#include "blocks/streams.h"
#include "burst/burst_transmitter.h"
#include "burst/timetable.h"
#include "common/require.h"

#include <gnuradio/block_registry.h>

#include <boost/thread/thread.hpp>

#include <atomic>
#include <chrono>
#include <deque>
#include <mutex>

namespace gr::ulbc {
namespace {

double unix_time()
{
    return std::chrono::duration<double>(
               std::chrono::system_clock::now().time_since_epoch())
        .count();
}

//! Timed bursts are written this far ahead, which bridges a stall of this block's thread.
constexpr double timed_buffer_seconds = 0.06;
//! A MAC has under 32 frames on their way. More pile up only while the stream stands
//! still.
constexpr std::size_t most_waiting_frames = 64;

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const link_config& link, const options& chosen)
        : sync_block(
              "transmitter", io_signature::make(0, 1, 1), ports<cfloat>(link.tx())),
          d_link(link), d_max_queue(chosen.max_queue),
          d_pdu_bytes(chosen.pdu_bytes.value_or(efficient_pdu_bytes(link))),
          d_burst_subframes(chosen.burst_subframes), d_tail(chosen.tail),
          d_bursts(link, chosen.backoff, chosen.gap, chosen.sender),
          d_usual(link,
                  link.parameters().modulation,
                  link.parameters().rate,
                  chosen.streams,
                  precoder_from(chosen.precoder),
                  chosen.sender)
    {
        require_range("max_queue", chosen.max_queue, 1, 1e6);
        require_range("pdu_bytes", chosen.pdu_bytes.value_or(1), 1, max_pdu_bytes);
        require_range("tail (samples)", chosen.tail, 0, 1e9);
        require_range("burst_subframes", chosen.burst_subframes, 0, max_shared_subframes);
        long buffer = 4L * d_bursts.longest_part();
        if (chosen.time_lead) {
            d_timetable.emplace(link.sizes().sample_rate(), *chosen.time_lead);
            if (!chosen.wait_for_device_time)
                d_timetable->set_device_time(unix_time(), host_time());
            buffer = std::max(
                buffer, std::lround(timed_buffer_seconds * link.sizes().sample_rate()));
        }
        set_fixed_rate(false);
        set_tag_propagation_policy(TPP_DONT);
        set_output_multiple(d_bursts.longest_part());
        for (int port = 0; port < link.tx(); ++port)
            set_min_output_buffer(port, buffer);
        message_port_register_in(key().pdus);
        set_msg_handler(key().pdus, [this](const pmt::pmt_t& message) { take(message); });
        message_port_register_in(key().frames);
        set_msg_handler(key().frames,
                        [this](const pmt::pmt_t& message) { take_frame(message); });
    }

    bool send(const std::vector<std::uint8_t>& pdu) override
    {
        require_range("the bytes in a PDU", static_cast<double>(pdu.size()), 1,
                      max_pdu_bytes);
        const bool queued = enqueue(pdu_of(pdu));
        wake();
        return queued;
    }

    void finish() override
    {
        d_finishing = true;
        wake();
    }

    void set_mode(qam_order modulation, code_rate rate) override
    {
        const std::lock_guard lock(d_mutex);
        d_usual = {d_link,        modulation,    rate, d_usual.sent.streams,
                   d_usual.ports, d_usual.sender};
    }

    void set_streams(std::optional<int> streams,
                     const std::vector<cfloat>& matrix) override
    {
        const std::lock_guard lock(d_mutex);
        d_usual = {d_link,  d_usual.sent.modulation, d_usual.sent.rate,
                   streams, precoder_from(matrix),   d_usual.sender};
    }

    void set_device_time(double seconds) override
    {
        const double now = host_time();
        const std::lock_guard lock(d_mutex);
        if (d_timetable)
            d_timetable->set_device_time(seconds, now);
    }

    double seconds_left() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_timetable ? d_timetable->seconds_left(host_time()) : 0;
    }

    counts stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

    bool check_topology(int, int outputs) override
    {
        lift_output_limits(*this, outputs);
        return true;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        d_counts.dropped += d_bursts.busy() ? d_pdus_in_burst : 0;
        d_bursts.abandon();
        d_frames.clear(); // their times may mean nothing after a start
        return true;
    }

    // GNU Radio ends a block whose forecast cannot be met, so bytes are asked for only
    // when there is nothing else to do.
    void forecast(int, gr_vector_int& required) override
    {
        if (required.empty())
            return;
        const std::lock_guard lock(d_mutex);
        required[0] = !(d_bursts.busy() || !d_queue.empty() || !d_frames.empty() ||
                        d_finishing || items_before_end(*this));
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        int bytes = in.empty() ? 0 : ninput_items[0];
        if (!in.empty() && !d_bursts.busy())
            bytes -= take_bytes(static_cast<const std::uint8_t*>(in[0]), bytes);
        const int produced = work(noutput_items, in, out);
        const std::lock_guard lock(d_mutex);
        if (produced > 0)
            d_backlog = bytes > 0 || !d_queue.empty();
        return produced;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& in,
             gr_vector_void_star& out) override
    {
        const antenna_ports<cfloat> streams(out, d_link.tx());
        const bool ending = d_finishing || (in.empty() ? finished() : d_stream_ended);
        if (d_bursts.busy() || start_frame() || start_burst())
            return write_part(streams.data());
        if (!ending)
            return 0;
        if (d_tail_left > 0)
            return write_tail(streams.data(), noutput_items);
        d_finishing = d_stream_ended = false;
        return WORK_DONE;
    }

private:
    precoder precoder_from(const std::vector<cfloat>& matrix) const
    {
        return matrix.empty() ? precoder() : precoder(d_link.tx(), matrix);
    }

    void wake() { global_block_registry.notify_blk(symbol_name()); }

    int write_part(cfloat* const* out)
    {
        std::uint64_t clipped = 0;
        const int count = d_bursts.write_part(out, clipped);
        if (!d_bursts.busy())
            tag(count - 1, key().tx_eob, pmt::PMT_T);
        d_tail_left = d_tail;

        const std::lock_guard lock(d_mutex);
        d_counts.bursts += !d_bursts.busy();
        d_counts.pdus += d_bursts.busy() ? 0 : d_pdus_in_burst;
        d_counts.samples += count;
        d_counts.clipped += clipped;
        return count;
    }

    int write_tail(cfloat* const* out, int room)
    {
        const int count = std::min(d_tail_left, room);
        for (int antenna = 0; antenna < d_link.tx(); ++antenna)
            std::fill_n(out[antenna], count, cfloat{});
        d_tail_left -= count;
        return count;
    }

    //! Takes no more than one PDU's bytes, and none while a PDU waits: the back-pressure.
    int take_bytes(const std::uint8_t* bytes, int available)
    {
        const std::lock_guard lock(d_mutex);
        if (!d_queue.empty())
            return 0;
        const int count =
            std::min(available, d_pdu_bytes - static_cast<int>(d_bytes.size()));
        d_stream_ended = items_before_end(*this) == count;
        d_bytes.insert(d_bytes.end(), bytes, bytes + count);
        consume(0, count);
        const bool last = d_stream_ended || (d_finishing && count == available);
        if (static_cast<int>(d_bytes.size()) == d_pdu_bytes ||
            (last && !d_bytes.empty())) {
            d_queue.push_back(pdu_of(d_bytes));
            d_bytes.clear();
        }
        return count;
    }

    static pmt::pmt_t pdu_of(const std::vector<std::uint8_t>& bytes)
    {
        return pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(bytes.size(), bytes));
    }

    bool enqueue(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        if (d_queue.size() == d_max_queue)
            return false;
        d_queue.push_back(message);
        return true;
    }

    void take(const pmt::pmt_t& message)
    {
        if (!enqueue(message))
            count_loss(d_counts.dropped,
                       "the queue is full. Messages cannot hold a source back: "
                       "use the byte input, or a longer queue");
    }

    void take_frame(const pmt::pmt_t& message)
    {
        auto frame = frame_in<outgoing_frame>(message, d_link);
        if (!frame)
            return count_loss(d_counts.refused,
                              "the port frames takes those of a MAC with the same link");
        if (d_frames.size() == most_waiting_frames)
            d_frames.pop_front(); // to the MAC, it is lost on the air
        d_frames.push_back(std::move(frame));
    }

    bool start_frame()
    {
        if (d_frames.empty())
            return false;
        const outgoing_frame& frame = *d_frames.front();
        d_bursts.start(frame);
        d_pdus_in_burst = 0;
        tag_start(frame.time ? std::optional(std::llround(*frame.time *
                                                          d_link.sizes().sample_rate()))
                             : std::nullopt);
        d_frames.pop_front();
        return true;
    }

    //! Logs the first loss, and then ever fewer.
    void count_loss(std::uint64_t& counter, const std::string& cause)
    {
        const std::lock_guard lock(d_mutex);
        ++counter;
        if ((counter & (counter - 1)) == 0)
            d_logger->warn("a PDU was not sent ({} so far): {}", counter, cause);
    }

    pmt::pmt_t next_message()
    {
        // The scheduler can learn that the source has ended before it hands
        // over the last message.
        if (const pmt::pmt_t waiting = delete_head_nowait(key().pdus))
            take(waiting);
        await_device_time();
        const std::lock_guard lock(d_mutex);
        if (d_queue.empty())
            return {};
        pmt::pmt_t message = std::move(d_queue.front());
        d_queue.pop_front();
        return message;
    }

    //! Waits here, because a block that returns nothing after its source has ended is
    //! ended too. Stopping the flowgraph interrupts the sleep.
    void await_device_time()
    {
        const auto must_wait = [this] {
            const std::lock_guard lock(d_mutex);
            return d_timetable && !d_timetable->knows_device_time() && !d_queue.empty();
        };
        for (int waited_ms = 0; must_wait(); waited_ms += 5) {
            if (waited_ms == 5000)
                d_logger->warn("PDUs are waiting for the device's time: call "
                               "set_device_time(), or feed Device time in GRC");
            boost::this_thread::sleep(boost::posix_time::milliseconds(5));
        }
    }

    bool start_burst()
    {
        while (const pmt::pmt_t message = next_message()) {
            try {
                open_burst(message);
                return true;
            } catch (const std::invalid_argument& error) {
                count_loss(d_counts.refused, error.what());
            }
        }
        return false;
    }

    //! Throws std::invalid_argument if the message cannot be sent. Needs the lock.
    pdu_settings settings_of(const pmt::pmt_t& message) const
    {
        pdu_bytes_in(message); // checks it
        return pmt::is_null(pmt::car(message))
                   ? d_usual
                   : d_usual.changed_by(pmt::car(message), d_link);
    }

    //! Adds to the first PDU those at the queue's front that can share its burst. Needs
    //! the lock.
    void add_companions(const pdu_settings& settings, pdu_list& pdus)
    {
        auto bytes = static_cast<int>(pdus[0].size());
        if (!gains_from_sharing(d_link, settings.sent, bytes))
            return;
        for (; !d_queue.empty() && pdus.size() < max_burst_pdus; d_queue.pop_front()) {
            try {
                if (!(settings_of(d_queue.front()) == settings))
                    return;
            } catch (const std::invalid_argument&) {
                return; // it is refused in its own turn
            }
            const auto size = static_cast<int>(pmt::length(pmt::cdr(d_queue.front())));
            const burst_header longer = plan_burst(
                d_link, settings.sent, static_cast<int>(pdus.size()) + 1, bytes += size);
            if (!gains_from_sharing(d_link, settings.sent, size) ||
                longer.length > max_burst_bytes ||
                burst_extent(d_link, longer).subframes > d_burst_subframes)
                return;
            pdus.push_back(pmt::u8vector_elements(pmt::cdr(d_queue.front())));
        }
    }

    void open_burst(const pmt::pmt_t& message)
    {
        const std::lock_guard lock(d_mutex);
        const pdu_settings settings = settings_of(message);
        pdu_list pdus(1);
        pdus[0] = pmt::u8vector_elements(pmt::cdr(message));
        add_companions(settings, pdus);
        d_pdus_in_burst = static_cast<int>(pdus.size());
        const std::int64_t samples =
            d_bursts.start(std::move(pdus), settings.sent, settings.ports);
        tag_start(d_timetable
                      ? std::optional(d_timetable->book(samples, host_time(), d_backlog))
                      : std::nullopt);
    }

    //! \param sample on the device's clock
    void tag_start(std::optional<std::int64_t> sample)
    {
        tag(0, key().tx_sob, pmt::PMT_T);
        if (sample)
            tag(0, key().tx_time, time_of(*sample));
        tag(0, key().level, pmt::from_double(d_bursts.level()));
    }

    pmt::pmt_t time_of(std::int64_t sample) const
    {
        const double rate = d_link.sizes().sample_rate();
        const std::int64_t second = std::llround(rate);
        return uhd_time(sample / second, static_cast<double>(sample % second) / rate);
    }

    void tag(int offset, const pmt::pmt_t& name, const pmt::pmt_t& value)
    {
        for (int port = 0; port < d_link.tx(); ++port)
            add_item_tag(port, nitems_written(port) + offset, name, value);
    }

    const link_config d_link;
    const std::size_t d_max_queue;
    const int d_pdu_bytes;
    const int d_burst_subframes;
    const int d_tail;
    burst_transmitter d_bursts;
    std::vector<std::uint8_t> d_bytes; // of the byte input, short of a PDU
    std::deque<std::shared_ptr<const outgoing_frame>> d_frames;
    bool d_stream_ended = false;
    bool d_backlog = false; // more was waiting when the last burst had been written
    int d_pdus_in_burst = 0;
    int d_tail_left = 0;
    std::atomic<bool> d_finishing{false};
    mutable std::mutex d_mutex; // for all below
    pdu_settings d_usual;       // for a PDU whose dictionary says nothing else
    std::optional<timetable> d_timetable;
    std::deque<pmt::pmt_t> d_queue;
    counts d_counts;
};

} // namespace

transmitter::sptr transmitter::make(const link_config& link, const options& chosen)
{
    return gnuradio::make_block_sptr<transmitter_impl>(link, chosen);
}

} // namespace gr::ulbc
