// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/mimo_channel.h>

#include "blocks/streams.h"
#include "channel/snr.h"
#include "channel/time_channel.h"
#include "simulation/subcarrier_channel.h"

#include <mutex>
#include <utility>

namespace gr::ulbc {
namespace {

io_signature::sptr output_ports(const channel_model& model,
                                const std::optional<link_config>& link)
{
    std::vector<int> sizes(model.rx(), sizeof(cfloat));
    if (link) {
        const std::vector<int> truth = detector_input_sizes(link->streams(), model.rx());
        sizes.insert(sizes.end(), truth.begin() + 1, truth.end());
    }
    return io_signature::makev(model.rx(), static_cast<int>(sizes.size()), sizes);
}

//! That of the link with this sample rate, or else most of the sampled band.
double signal_bandwidth(const mimo_channel::options& chosen)
{
    require_range("sample_rate (Hz)", chosen.sample_rate, 1, 1e10);
    for (const double mhz : numerology::bandwidths_mhz)
        if (std::abs(numerology(mhz).sample_rate() / chosen.sample_rate - 1) < 1e-9)
            return numerology(mhz).occupied_bandwidth();
    return 0.75 * chosen.sample_rate;
}

class mimo_channel_impl : public mimo_channel
{
public:
    mimo_channel_impl(const channel_model& model, const options& chosen)
        : block("mimo_channel",
                ports<cfloat>(model.tx()),
                output_ports(model, chosen.link)),
          d_model(model.for_signal(signal_bandwidth(chosen), chosen.sample_rate)),
          d_options(chosen), d_level(chosen.input_level.value_or(1)),
          d_channel(d_model, chosen.sample_rate, chosen.seed)
    {
        require_range("drop_interval (seconds)", chosen.drop_interval, 0, 1e8);
        require_range("start_time (seconds)", chosen.start_time, 0, 1e8);
        require(model.doppler(model.parameters().speed) < chosen.sample_rate / 2,
                "a sample_rate of ", chosen.sample_rate,
                " Hz cannot hold a Doppler shift of ",
                model.doppler(model.parameters().speed),
                " Hz. It is given in Hz: for 30.72 MS/s, write 30.72e6");
        require_range("input_level", d_level, 1e-20, 1e20);
        if (chosen.link)
            attach(*d_options.link);
        if (chosen.drop_interval > 0)
            d_drop_samples =
                d_period * std::max(1LL, std::llround(chosen.drop_interval *
                                                      chosen.sample_rate / d_period));
        d_channel.start_drop(0, std::llround(chosen.start_time * chosen.sample_rate));
        set_snr(chosen.snr);

        set_tag_propagation_policy(TPP_DONT);
        const pmt::pmt_t port = pmt::intern("drop");
        message_port_register_in(port);
        set_msg_handler(port, [this](const pmt::pmt_t&) { new_drop(); });
    }

    void set_snr(double snr) final
    {
        const std::lock_guard lock(d_mutex);
        d_noise_at_unit_level = noise_variance_at(snr, d_model.tx());
    }

    void set_speed(double speed) override
    {
        d_model.doppler(speed); // checks it
        const std::lock_guard lock(d_mutex);
        d_new_speed = speed;
    }

    void new_drop() final
    {
        const std::lock_guard lock(d_mutex);
        d_drop_wanted = true;
    }

    std::uint64_t drop_index() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_channel.drop_index();
    }

    //! The truth waits in its buffers while its subframe goes through the receiver, so
    //! they take no limit.
    bool check_topology(int, int outputs) override
    {
        for (int port = d_model.rx(); port < outputs; ++port) {
            set_max_output_buffer(port, -1);
            set_min_output_buffer(port,
                                  std::max(min_output_buffer(port), 4L * d_vectors));
        }
        return true;
    }

    //! start() and unlock() begin with empty buffers, and so with a new subframe.
    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_in_drop += (d_period - d_in_drop % d_period) % d_period;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(),
                  items_before_end(*this) ? 1 : time_channel::look_ahead + 1);
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        const int ready = items_before_end(*this) == available
                              ? available
                              : available - time_channel::look_ahead;
        if (ready <= 0)
            return 0;
        if (d_in_drop % d_period == 0)
            apply_changes();
        const int count =
            follow_level(std::min({noutput_items, ready, samples_to_next_change()}));
        d_channel.set_noise_variance(d_level * d_noise_at_unit_level);
        if (static_cast<int>(out.size()) > d_model.rx())
            emit_truth(count, out);
        d_channel.process(antenna_ports<const cfloat>(in, d_model.tx()).data(), available,
                          count, antenna_ports<cfloat>(out, d_model.rx()).data());
        d_in_drop += count;
        pass_tags(count);
        for (int port = 0; port < d_model.rx(); ++port)
            produce(port, count);
        consume_each(count);
        return WORK_CALLED_PRODUCE;
    }

private:
    void attach(const link_config& link)
    {
        require(std::abs(d_options.sample_rate / link.sizes().sample_rate() - 1) < 1e-9,
                "sample_rate is ", d_options.sample_rate, ", but the link's is ",
                link.sizes().sample_rate());
        d_truth.emplace(link, d_model);
        d_map.emplace(link.layout(), default_transmission(link));
        d_period = link.sizes().subframe_samples();
        d_vectors = link.vectors_per_subframe();
    }

    void apply_changes()
    {
        if (d_new_speed)
            d_channel.set_speed(*std::exchange(d_new_speed, {}));
        if (std::exchange(d_drop_wanted, false) || d_in_drop == d_drop_samples) {
            d_channel.start_drop(d_channel.drop_index() + 1);
            d_in_drop = 0;
        }
    }

    //! Returns how many of the next `count` samples have the level of the first.
    int follow_level(int count)
    {
        if (d_options.input_level)
            return count;
        get_tags_in_window(d_tags, 0, 0, count, key().level);
        for (const tag_t& tag : d_tags) {
            if (tag.offset > nitems_read(0))
                count = std::min(count, static_cast<int>(tag.offset - nitems_read(0)));
            else if (pmt::is_real(tag.value) && pmt::to_double(tag.value) > 0)
                d_level = pmt::to_double(tag.value);
        }
        return count;
    }

    int samples_to_next_change() const
    {
        const std::int64_t left =
            d_truth ? d_period - d_in_drop % d_period : d_drop_samples - d_in_drop;
        return static_cast<int>(std::min<std::int64_t>(left, INT_MAX));
    }

    //! A subframe's vectors come out in step with its samples, and never outnumber them.
    void emit_truth(int count, const gr_vector_void_star& out)
    {
        const std::int64_t sample = d_in_drop % d_period;
        if (sample == 0) {
            d_truth->start_drop(d_options.seed, d_channel.drop_index());
            d_truth->start_subframe([this](double time) {
                return d_channel.position(time * d_options.sample_rate);
            });
        }
        const auto first = static_cast<int>(sample * d_vectors / d_period);
        const auto size =
            static_cast<int>((sample + count) * d_vectors / d_period) - first;
        const int port = d_model.rx();
        d_truth->matrices(*d_map, {}, first, size, static_cast<cfloat*>(out[port]));
        produce(port, size);
        if (static_cast<int>(out.size()) > port + 1) {
            std::fill_n(static_cast<float*>(out[port + 1]), size,
                        static_cast<float>(d_level * d_noise_at_unit_level));
            produce(port + 1, size);
        }
    }

    void pass_tags(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count);
        for (const tag_t& tag : d_tags)
            for (int port = 0; port < d_model.rx(); ++port)
                add_item_tag(port, tag);
    }

    const channel_model d_model;
    const options d_options;
    double d_level;
    mutable std::mutex d_mutex;
    time_channel d_channel;
    std::optional<subcarrier_channel> d_truth;
    std::optional<stream_map> d_map;
    int d_period = 1; // drops and speed change only at multiples of this many samples
    int d_vectors = 0;
    std::int64_t d_drop_samples = INT64_MAX;
    std::int64_t d_in_drop = 0;
    double d_noise_at_unit_level = 0;
    std::optional<double> d_new_speed;
    bool d_drop_wanted = false;
    std::vector<tag_t> d_tags;
};

} // namespace

mimo_channel::sptr mimo_channel::make(const channel_model& model, const options& chosen)
{
    require_antennas(model.tx(), model.rx());
    return gnuradio::make_block_sptr<mimo_channel_impl>(model, chosen);
}

} // namespace gr::ulbc
