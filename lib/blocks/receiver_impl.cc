// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/receiver.h>

#include "blocks/burst_messages.h"
#include "blocks/byte_output.h"
#include "blocks/frame_messages.h"
#include "burst/burst_receiver.h"

#include <gnuradio/block_registry.h>

#include <boost/thread/thread.hpp>

#include <utility>

namespace gr::ulbc {
namespace {

//! A MAC is told the device's time no more often than once in so many seconds.
constexpr double tick_interval = 0.2e-3;

class receiver_impl : public receiver
{
public:
    receiver_impl(const link_config& link, const receiver_options& options)
        : block("receiver", ports<cfloat>(link.rx()), io_signature::make(0, 1, 1)),
          d_rx(link.rx()), d_sample_rate(link.sizes().sample_rate()),
          d_has_mac(options.station), d_messages(link),
          d_receiver(link,
                     options,
                     {[this](const burst_state& burst, const received_pdu& pdu) {
                          message_port_pub(key().pdus, d_messages.pdu(burst, pdu));
                      },
                      [this](burst_event event,
                             const std::string& detail,
                             const burst_state* burst,
                             const receiver_counts& counts) {
                          publish(event, detail, burst, counts);
                      },
                      [this](const std::string& message) { fail(message); },
                      boost::this_thread::interruption_point,
                      [this](const burst_state& burst,
                             const received_pdu& pdu,
                             std::int64_t missing) {
                          stream(burst.header.sequence + pdu.index, pdu, missing);
                      },
                      [this, link](received_frame frame) {
                          message_port_pub(key().frames,
                                           message_of(std::move(frame), link));
                      }})
    {
        set_history(d_receiver.history() + 1);
        // This makes GNU Radio add two subframes to the buffers that feed us. With room
        // for one alone, sources and receiver take turns, and a fifth of the cores stands
        // idle. It delays nothing, as the history counts among the items that are
        // available.
        set_relative_rate(1, link.sizes().subframe_samples());
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(key().pdus);
        message_port_register_out(key().stats);
        message_port_register_out(key().csi);
        message_port_register_out(key().frames);
    }

    receiver_counts stats() const override { return d_receiver.counts(); }

    bool check_topology(int, int outputs) override
    {
        d_streaming = outputs > 0;
        return true;
    }

    std::string error() const override
    {
        const std::lock_guard lock(d_error_mutex);
        return d_error;
    }

    bool start() override
    {
        restore_inputs(*this);
        const std::lock_guard lock(d_error_mutex);
        d_error.clear();
        d_receiver.report_channel(!pmt::is_null(message_subscribers(key().csi)));
        if (!d_has_mac && !pmt::is_null(message_subscribers(key().frames)))
            d_logger->warn(
                "no frames will come out: give this receiver its MAC's station");
        return true;
    }

    // The wait is bounded, because the thread that is stopping us may hold a lock that a
    // user's detector needs: Python holds the GIL while it destroys a running flowgraph.
    bool stop() override
    {
        d_receiver.finish(std::chrono::seconds(3));
        d_held = 0;
        d_last_time.reset();
        return true;
    }

    // One item is left unconsumed, so that the scheduler calls once more when the stream
    // ends. Then the workers finish before the blocks downstream are told of the end.
    void forecast(int, gr_vector_int& required) override
    {
        const int samples =
            d_receiver.history() + 1 + (items_before_end(*this) ? 0 : d_held);
        std::fill(required.begin(), required.end(),
                  has_bytes() || d_receiver.failed() ? 0 : samples);
    }

    //! No samples are taken while bytes wait, so a slow reader holds the source back.
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (!has_bytes()) {
            if (d_receiver.failed())
                return WORK_DONE;
            take_samples(ninput_items, in);
            return 0;
        }
        const int count = d_bytes.write(static_cast<std::uint8_t*>(out[0]), noutput_items,
                                        nitems_written(0), d_tags);
        for (const tag_t& tag : d_tags)
            add_item_tag(0, tag);
        return count;
    }

private:
    bool has_bytes() const { return d_streaming && !d_bytes.empty(); }

    void take_samples(const gr_vector_int& ninput_items,
                      const gr_vector_const_void_star& in)
    {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        const int count = available - d_receiver.history();
        const bool ended = items_before_end(*this) == available;
        const std::int64_t first = d_receiver.position() - d_held;
        check_times(first, d_held, count);
        tell_time(first + count);
        d_receiver.receive(
            {antenna_ports<const cfloat>(in, d_rx, d_receiver.history()).data(), first,
             first + count},
            ended);
        if (ended)
            d_receiver.finish();
        d_held = ended ? 0 : 1;
        consume_each(count - d_held);
    }

    struct stamp {
        std::uint64_t sample;
        std::uint64_t seconds;
        double fraction;
    };

    //! Before the samples are worked on, while it is still the present.
    void tell_time(std::int64_t sample)
    {
        const std::optional<double> time =
            d_has_mac ? d_receiver.time_of(sample) : std::nullopt;
        if (!time || std::abs(*time - d_told) < tick_interval)
            return;
        d_told = *time;
        message_port_pub(key().frames, pmt::from_double(*time));
    }

    //! UHD tags the time after an overflow, but also after a retune, which loses nothing.
    void check_times(std::int64_t first, int from, int to)
    {
        get_tags_in_window(d_tags, 0, from, to, key().rx_time);
        for (const tag_t& tag : d_tags) {
            if (!pmt::is_tuple(tag.value) || pmt::length(tag.value) != 2 ||
                !pmt::is_uint64(pmt::tuple_ref(tag.value, 0)) ||
                !pmt::is_real(pmt::tuple_ref(tag.value, 1)))
                continue;
            const stamp now{tag.offset, pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                            pmt::to_double(pmt::tuple_ref(tag.value, 1))};
            const stamp then = d_last_time.value_or(now);
            const double elapsed = static_cast<double>(now.seconds) -
                                   static_cast<double>(then.seconds) + now.fraction -
                                   then.fraction;
            const double lost =
                elapsed * d_sample_rate - static_cast<double>(now.sample - then.sample);
            if (lost > 0.5 && lost < 1e15)
                d_receiver.lose_samples(std::llround(lost));
            d_last_time = now;
            d_receiver.set_time(
                first + static_cast<std::int64_t>(tag.offset - nitems_read(0)),
                static_cast<double>(now.seconds) + now.fraction);
        }
    }

    void fail(const std::string& message)
    {
        d_logger->error("the stream ends here: {}", message);
        {
            const std::lock_guard lock(d_error_mutex);
            d_error = message;
        }
        global_block_registry.notify_blk(symbol_name());
    }

    void stream(std::uint16_t sequence, const received_pdu& pdu, std::int64_t missing)
    {
        if (!d_streaming)
            return;
        d_bytes.push(pdu.bytes, missing);
        if (missing > 0) {
            if (++d_holes; (d_holes & (d_holes - 1)) == 0)
                d_logger->warn(
                    "the byte stream lacks {} PDUs before number {} ({} holes so far)",
                    missing, sequence, d_holes);
        }
        global_block_registry.notify_blk(symbol_name());
    }

    void publish(burst_event event,
                 const std::string& detail,
                 const burst_state* burst,
                 const receiver_counts& counts)
    {
        if (event == burst_event::other_link &&
            std::exchange(d_last_detail, detail) != detail)
            d_logger->warn("{}", detail);
        if (burst && !burst->channel.h.empty())
            message_port_pub(key().csi, d_messages.csi(event, *burst));
        if (!pmt::is_null(message_subscribers(key().stats)))
            message_port_pub(key().stats, d_messages.stats(event, detail, burst, counts));
    }

    const int d_rx;
    const double d_sample_rate;
    const bool d_has_mac;
    const burst_messages d_messages;
    std::string d_last_detail;
    std::vector<tag_t> d_tags;
    std::optional<stamp> d_last_time;
    double d_told = -INFINITY;
    int d_held = 0;
    std::atomic<bool> d_streaming{false}; // the byte output is connected
    byte_output d_bytes;
    std::uint64_t d_holes = 0;
    mutable std::mutex d_error_mutex;
    std::string d_error;
    burst_receiver d_receiver; // last, as its threads use the rest
};

} // namespace

receiver::sptr receiver::make(const link_config& link, const receiver_options& options)
{
    return gnuradio::make_block_sptr<receiver_impl>(link, options);
}

} // namespace gr::ulbc
