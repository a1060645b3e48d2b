// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/impairments.h>

#include "blocks/streams.h"
#include "channel/radio_faults.h"
#include "common/antenna_buffers.h"
#include "common/require.h"

#include <mutex>

namespace gr::ulbc {
namespace {

constexpr int look_ahead = radio_faults::look_ahead;
constexpr int look_back = radio_faults::look_back;

class impairments_impl : public impairments
{
public:
    explicit impairments_impl(const impairment_parameters& parameters)
        : block("impairments",
                ports<cfloat>(parameters.antennas),
                ports<cfloat>(parameters.antennas)),
          d_antennas(parameters.antennas), d_loses_samples(parameters.loss_length > 0),
          d_faults(parameters), d_ending(d_antennas, look_back + 2 * look_ahead)
    {
        set_history(look_back + 1);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_carrier_offset(double hz) override
    {
        const std::lock_guard lock(d_mutex);
        d_faults.set_carrier_offset(hz);
    }

    void set_clock_offset(double ppm) override
    {
        const std::lock_guard lock(d_mutex);
        d_faults.set_clock_offset(ppm);
    }

    bool start() override
    {
        restore_inputs(*this);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(),
                  look_back + 1 + (items_before_end(*this) ? 0 : look_ahead));
    }

    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        antenna_ports<const cfloat> streams(in, d_antennas, look_back);
        int count = available - look_back - look_ahead;
        if (count <= 0 && items_before_end(*this) == available) {
            streams = pad_with_zeros(in, available);
            count += look_ahead;
        }

        const std::lock_guard lock(d_mutex);
        const auto done = d_faults.process(streams.data(), std::max(count, 0),
                                           antenna_ports<cfloat>(out, d_antennas).data(),
                                           noutput_items);
        for (int port = 0; port < d_antennas && done.time && d_loses_samples; ++port)
            add_item_tag(port, nitems_written(port), key().rx_time,
                         uhd_time(0, *done.time));
        consume_each(done.consumed);
        return done.produced;
    }

private:
    antenna_ports<const cfloat> pad_with_zeros(const gr_vector_const_void_star& in,
                                               int available)
    {
        for (int port = 0; port < d_antennas; ++port)
            std::fill_n(std::copy_n(static_cast<const cfloat*>(in[port]), available,
                                    d_ending[port]),
                        look_ahead, cfloat{});
        return {d_ending.data(), d_antennas, look_back};
    }

    const int d_antennas;
    const bool d_loses_samples;
    std::mutex d_mutex;
    radio_faults d_faults;
    antenna_buffers d_ending;
};

} // namespace

impairments::sptr impairments::make(const impairment_parameters& parameters)
{
    require_range("antennas", parameters.antennas, 1, max_rx);
    return gnuradio::make_block_sptr<impairments_impl>(parameters);
}

} // namespace gr::ulbc
