// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that write or read a subframe's grids.
#include <gnuradio/ulbc/channel_estimator.h>
#include <gnuradio/ulbc/frame_builder.h>
#include <gnuradio/ulbc/ofdm_demodulator.h>
#include <gnuradio/ulbc/ofdm_modulator.h>

#include "blocks/unit_block.h"
#include "estimation/estimator.h"
#include "ofdm/ofdm.h"

#include <atomic>

namespace gr::ulbc {
namespace {

class frame_builder_impl : public frame_builder, public unit_block
{
public:
    explicit frame_builder_impl(const link_config& link)
        : block("frame_builder", ports<cfloat>(), ports<cfloat>(link.tx())),
          unit_block(link.vectors_per_subframe() * link.tx(), link.sizes().grid_size()),
          d_link(link)
    {
    }

private:
    int process(const unit& work) override
    {
        d_link.layout().build(work.input<cfloat>(),
                              antenna_ports<cfloat>(work.out, d_link.tx()).data());
        return output_multiple();
    }

    const link_config d_link;
};

//! Runs an OFDM transform on every antenna.
template <class Interface, class Transform>
class ofdm_block : public Interface, public unit_block
{
public:
    ofdm_block(const char* name,
               const numerology& sizes,
               int antennas,
               int in_items,
               int out_items)
        : block(name, ports<cfloat>(antennas), ports<cfloat>(antennas)),
          unit_block(in_items, out_items), d_transform(sizes)
    {
    }

private:
    int process(const unit& work) override
    {
        for (int port = 0; port < static_cast<int>(work.in.size()); ++port)
            d_transform.subframe(work.input<cfloat>(port), work.output<cfloat>(port));
        return output_multiple();
    }

    Transform d_transform;
};

class channel_estimator_impl : public channel_estimator, public unit_block
{
public:
    channel_estimator_impl(const link_config& link, estimator_kind method)
        : block("channel_estimator",
                ports<cfloat>(link.rx()),
                io_signature::makev(1, 3, detector_input_sizes(link.tx(), link.rx()))),
          unit_block(link.sizes().grid_size(), link.vectors_per_subframe()), d_link(link),
          d_estimator(estimator::make(method, d_link.layout(), link.rx())),
          d_unused_noise(link.vectors_per_subframe())
    {
        message_port_register_out(key().response);
    }

    float noise_variance() const override { return d_noise_variance; }

private:
    int process(const unit& work) override
    {
        const antenna_ports<const cfloat> grids(work.in, d_link.rx());
        const int count = d_link.vectors_per_subframe();
        d_link.layout().extract(grids.data(), d_link.rx(), work.output<cfloat>(0));
        d_estimator->update(grids.data());
        d_noise_variance = d_estimator->noise_variance();
        if (work.out.size() > 1)
            d_estimator->fill(0, count, work.output<cfloat>(1),
                              work.out.size() > 2 ? work.output<float>(2)
                                                  : d_unused_noise.data());
        if (!pmt::is_null(message_subscribers(key().response)))
            publish_response();
        return count;
    }

    void publish_response()
    {
        std::vector<float> gains(d_link.sizes().subcarriers);
        for (int k = 0; k < d_link.sizes().subcarriers; ++k)
            gains[k] = 10 * std::log10(std::norm(d_estimator->response(k)) + 1e-30F);
        message_port_pub(
            key().response,
            pmt::cons(pmt::make_dict(), pmt::init_f32vector(gains.size(), gains)));
    }

    const link_config d_link;
    const std::unique_ptr<estimator> d_estimator;
    std::vector<float> d_unused_noise;
    std::atomic<float> d_noise_variance{0};
};

} // namespace

frame_builder::sptr frame_builder::make(const link_config& link)
{
    return gnuradio::make_block_sptr<frame_builder_impl>(link);
}

ofdm_modulator::sptr ofdm_modulator::make(const link_config& link)
{
    const numerology& sizes = link.sizes();
    return gnuradio::make_block_sptr<ofdm_block<ofdm_modulator, ofdm_synthesis>>(
        "ofdm_modulator", sizes, link.tx(), sizes.grid_size(), sizes.subframe_samples());
}

ofdm_demodulator::sptr ofdm_demodulator::make(const link_config& link)
{
    const numerology& sizes = link.sizes();
    return gnuradio::make_block_sptr<ofdm_block<ofdm_demodulator, ofdm_analysis>>(
        "ofdm_demodulator", sizes, link.rx(), sizes.subframe_samples(),
        sizes.grid_size());
}

channel_estimator::sptr channel_estimator::make(const link_config& link,
                                                estimator_kind method)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(link, method);
}

} // namespace gr::ulbc
