// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/channel_estimator.h>

#include "blocks/unit_block.h"
#include "interference/whitening_estimator.h"

#include <atomic>

namespace gr::ulbc {
namespace {

class channel_estimator_impl : public channel_estimator, public unit_block
{
public:
    channel_estimator_impl(const link_config& link, estimator_kind method)
        : block(
              "channel_estimator",
              ports<cfloat>(link.rx()),
              io_signature::makev(1, 3, detector_input_sizes(link.streams(), link.rx()))),
          unit_block(link.sizes().grid_size(), link.vectors_per_subframe()), d_link(link),
          d_format(subframe_format::make(link)), d_estimator(link, method),
          d_noise_check(d_link.layout(), d_format->shape()),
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
        d_estimator.update(grids.data());
        d_noise_variance = d_estimator.plain().noise_variance();
        if (!pmt::is_null(message_subscribers(key().response)))
            publish_response();
        auto* r = work.output<cfloat>(0);
        if (work.out.size() == 1) {
            d_link.layout().extract(grids.data(), d_link.rx(), 0, count, r);
            return count;
        }
        auto* h = work.output<cfloat>(1);
        const bool has_noise = work.out.size() > 2;
        d_estimator.whiten(*d_format, crc_verdict::unknown)
            .whitened.value_or(d_estimator.as_received(*d_format))
            .gather(0, count, h, r,
                    has_noise ? work.output<float>(2) : d_unused_noise.data());
        if (has_noise)
            d_noise_check.correct(h, r, work.output<float>(2));
        return count;
    }

    void publish_response()
    {
        std::vector<float> gains(d_link.sizes().subcarriers);
        for (int k = 0; k < d_link.sizes().subcarriers; ++k)
            gains[k] =
                10 *
                std::log10(std::norm(d_estimator.plain().estimate().at_pilots(0, k, 0)) +
                           1e-30F);
        message_port_pub(
            key().response,
            pmt::cons(pmt::make_dict(), pmt::init_f32vector(gains.size(), gains)));
    }

    const link_config d_link;
    const subframe_format::sptr d_format;
    whitening_estimator d_estimator;
    noise_check d_noise_check;
    std::vector<float> d_unused_noise;
    std::atomic<float> d_noise_variance{0};
};

} // namespace

channel_estimator::sptr channel_estimator::make(const link_config& link,
                                                estimator_kind method)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(link, method);
}

} // namespace gr::ulbc
