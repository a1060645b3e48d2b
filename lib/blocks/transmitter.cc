// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/transmitter.h>

#include "blocks/streams.h"
#include "common/require.h"
#include "link/burst_transmitter.h"

#include <gnuradio/block_registry.h>

#include <atomic>
#include <chrono>
#include <deque>
#include <mutex>

namespace gr::ulbc {
namespace {

template <class Clock>
double seconds_on()
{
    return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}

//! Gives each burst a time on the device's clock: soon,
//! and not before the last has ended.
class timetable
{
public:
    timetable(double sample_rate, double lead) : d_sample_rate(sample_rate), d_lead(lead)
    {
        require_range("time_lead (seconds)", lead, 0, 3600);
        set_device_time(seconds_on<std::chrono::system_clock>());
    }

    void set_device_time(double seconds)
    {
        require_range("the device's time (seconds)", seconds, 0, 1e10);
        const double offset = seconds - seconds_on<std::chrono::steady_clock>();
        if (std::abs(offset - d_offset) > 1) // another epoch, not drift
            d_free_from = 0;
        d_offset = offset;
    }

    //! Times are whole samples, so that bursts sent back to back never overlap.
    pmt::pmt_t book(std::int64_t samples)
    {
        const auto rate = std::llround(d_sample_rate);
        const double soonest =
            seconds_on<std::chrono::steady_clock>() + d_offset + d_lead;
        const std::int64_t start =
            std::max<std::int64_t>(d_free_from, std::llround(soonest * d_sample_rate));
        d_free_from = start + samples;
        return uhd_time(start / rate, static_cast<double>(start % rate) / d_sample_rate);
    }

private:
    double d_sample_rate;
    double d_lead;
    double d_offset = 0;
    std::int64_t d_free_from = 0;
};

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const link_config& link, const options& chosen)
        : sync_block("transmitter", no_ports(), ports<cfloat>(link.tx())), d_link(link),
          d_max_queue(chosen.max_queue), d_bursts(link, chosen.backoff, chosen.gap),
          d_modulation(link.parameters().modulation), d_rate(link.parameters().rate)
    {
        require_range("max_queue", chosen.max_queue, 1, 1e6);
        if (chosen.time_lead)
            d_timetable.emplace(link.sizes().sample_rate(), *chosen.time_lead);
        set_output_multiple(d_bursts.longest_part());
        for (int port = 0; port < link.tx(); ++port)
            set_min_output_buffer(port, 4L * d_bursts.longest_part());
        message_port_register_in(key().pdus);
        set_msg_handler(key().pdus, [this](const pmt::pmt_t& message) { take(message); });
    }

    bool send(const std::vector<std::uint8_t>& pdu) override
    {
        require_range("the bytes in a PDU", static_cast<double>(pdu.size()), 1,
                      max_pdu_bytes);
        const bool queued =
            enqueue(pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(pdu.size(), pdu)));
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
        burst_modes(d_link).link(modulation, rate); // checks it
        const std::lock_guard lock(d_mutex);
        d_modulation = modulation;
        d_rate = rate;
    }

    void set_device_time(double seconds) override
    {
        const std::lock_guard lock(d_mutex);
        if (d_timetable)
            d_timetable->set_device_time(seconds);
    }

    counts stats() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_counts;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_mutex);
        d_counts.dropped += d_bursts.busy();
        d_bursts.abandon();
        return true;
    }

    int work(int, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        const bool finishing = d_finishing;
        if (!d_bursts.busy() && !start_burst()) {
            if (!finishing)
                return 0;
            d_finishing = false;
            return WORK_DONE;
        }
        std::uint64_t clipped = 0;
        const int count =
            d_bursts.write_part(antenna_ports<cfloat>(out, d_link.tx()).data(), clipped);
        if (!d_bursts.busy())
            tag(count - 1, key().tx_eob, pmt::PMT_T);

        const std::lock_guard lock(d_mutex);
        d_counts.bursts += !d_bursts.busy();
        d_counts.samples += count;
        d_counts.clipped += clipped;
        return count;
    }

private:
    void wake() { global_block_registry.notify_blk(symbol_name()); }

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
            count_loss(d_counts.dropped, "the queue is full");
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
        const std::lock_guard lock(d_mutex);
        if (d_queue.empty())
            return {};
        pmt::pmt_t message = std::move(d_queue.front());
        d_queue.pop_front();
        return message;
    }

    bool start_burst()
    {
        while (const pmt::pmt_t message = next_message()) {
            try {
                start(message);
                return true;
            } catch (const std::invalid_argument& error) {
                count_loss(d_counts.refused, error.what());
            }
        }
        return false;
    }

    template <class Enum>
    static Enum choice(const pmt::pmt_t& metadata, const pmt::pmt_t& name, Enum otherwise)
    {
        if (!pmt::is_dict(metadata) || !pmt::dict_has_key(metadata, name))
            return otherwise;
        return parse<Enum>(
            pmt::write_string(pmt::dict_ref(metadata, name, pmt::PMT_NIL)));
    }

    void start(const pmt::pmt_t& message)
    {
        require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
                "a PDU is a pair of a dictionary and a vector of bytes");
        const std::lock_guard lock(d_mutex);
        const std::int64_t samples =
            d_bursts.start(pmt::u8vector_elements(pmt::cdr(message)),
                           choice(pmt::car(message), key().modulation, d_modulation),
                           choice(pmt::car(message), key().rate, d_rate));
        tag(0, key().tx_sob, pmt::PMT_T);
        if (d_timetable)
            tag(0, key().tx_time, d_timetable->book(samples));
        tag(0, key().level, pmt::from_double(d_bursts.level()));
    }

    void tag(int offset, const pmt::pmt_t& name, const pmt::pmt_t& value)
    {
        for (int port = 0; port < d_link.tx(); ++port)
            add_item_tag(port, nitems_written(port) + offset, name, value);
    }

    const link_config d_link;
    const std::size_t d_max_queue;
    burst_transmitter d_bursts;
    std::atomic<bool> d_finishing{false};
    mutable std::mutex d_mutex; // for all below
    qam_order d_modulation;
    code_rate d_rate;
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
