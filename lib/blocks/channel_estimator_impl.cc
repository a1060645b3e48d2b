// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/channel_estimator.h>

#include "blocks/subframe_tags.h"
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
          d_method(method), d_subframes(link), d_unused_noise(link.vectors_per_subframe())
    {
        message_port_register_out(key().response);
    }

    float noise_variance() const override { return d_noise_variance; }

private:
    //! For subframes of one length.
    struct tools {
        tools(const link_config& link,
              estimator_kind method,
              const subframe_format& format)
            : estimator(link, method, format.layout().length()),
              check(format.layout(), format.shape())
        {
        }

        whitening_estimator estimator;
        noise_check check;
    };

    int process(const unit& work) override
    {
        const subframe_format::sptr format = d_subframes.format_of(work.tags);
        auto& [estimator, check] =
            d_tools.of(format->sent().symbols, d_link, d_method, *format);
        const antenna_ports<const cfloat> grids(work.in, d_link.rx());
        const int count = format->layout().vectors();
        estimator.update(grids.data());
        d_noise_variance = estimator.plain().noise_variance();
        if (!pmt::is_null(message_subscribers(key().response)))
            publish_response(estimator.plain().estimate());

        auto* r = work.output<cfloat>(0);
        if (work.out.size() == 1) {
            format->layout().extract(grids.data(), d_link.rx(), 0, count, r);
            return pad(r, count, d_link.rx());
        }
        auto* h = work.output<cfloat>(1);
        const bool has_noise = work.out.size() > 2;
        float* noise = has_noise ? work.output<float>(2) : d_unused_noise.data();
        estimator.whiten(*format, crc_verdict::unknown)
            .whitened.value_or(estimator.as_received(*format))
            .gather(0, count, h, r, noise);
        if (has_noise)
            check.correct(h, r, noise);
        pad(h, count, d_link.rx() * d_link.streams());
        pad(noise, count, 1);
        return pad(r, count, d_link.rx());
    }

    //! Repeats a short subframe's items up to a whole one's, and returns how many that
    //! is.
    template <class T>
    int pad(T* values, int items, int vlen) const
    {
        for (int i = items * vlen; i < d_link.vectors_per_subframe() * vlen; ++i)
            values[i] = values[i - items * vlen];
        return d_link.vectors_per_subframe();
    }

    void publish_response(const channel_estimate& estimate)
    {
        std::vector<float> gains(d_link.sizes().subcarriers);
        for (int k = 0; k < d_link.sizes().subcarriers; ++k)
            gains[k] = 10 * std::log10(std::norm(estimate.at_pilots(0, k, 0)) + 1e-30F);
        message_port_pub(
            key().response,
            pmt::cons(pmt::make_dict(), pmt::init_f32vector(gains.size(), gains)));
    }

    const link_config d_link;
    const estimator_kind d_method;
    subframe_tags d_subframes;
    recent_cache<int, tools> d_tools{subframe_length::choices.size()};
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
