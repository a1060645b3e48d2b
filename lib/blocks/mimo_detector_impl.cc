// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/mimo_detector.h>

#include "blocks/streams.h"
#include "common/require.h"

#include <mutex>

namespace gr::ulbc {
namespace {

io_signature::sptr input_ports(int tx, int rx, qam_order modulation)
{
    std::vector<int> sizes = detector_input_sizes(tx, rx);
    sizes.push_back(tx * bits_per_symbol(modulation) * int{sizeof(float)}); // the priors
    return io_signature::makev(2, 4, sizes);
}

class mimo_detector_impl : public mimo_detector
{
public:
    mimo_detector_impl(int tx,
                       int rx,
                       qam_order modulation,
                       const detector_options& options,
                       int report_interval)
        : sync_block(
              "mimo_detector",
              input_ports(tx, rx, modulation),
              io_signature::make3(1,
                                  3,
                                  tx * int{sizeof(cfloat)},
                                  tx * bits_per_symbol(modulation) * int{sizeof(float)},
                                  sizeof(std::int32_t))),
          d_tx(tx), d_rx(rx), d_modulation(modulation),
          d_report_interval(report_interval), d_options(options),
          d_detector(tx, rx, modulation, options)
    {
        require_range("report_interval", report_interval, 1, 1e9);
    }

    void set_algorithm(detector_algorithm algorithm) override
    {
        change([&](detector_options& options) {
            options.algorithm = algorithm;
            options.factory = nullptr;
        });
    }

    void set_m(const std::vector<int>& m) override
    {
        change([&](detector_options& options) { options.m = m; });
    }

    void set_noise_variance(std::optional<float> variance) override
    {
        require_range("noise_variance", variance.value_or(0), 0, 1e30);
        const std::lock_guard lock(d_mutex);
        check_inputs(d_detector, variance);
        d_variance = variance;
    }

    detector_counts counts() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_totals;
    }

    bool check_topology(int ninputs, int) override
    {
        const std::lock_guard lock(d_mutex);
        d_lacks_noise_input = ninputs < 3;
        d_has_priors = ninputs > 3;
        check_inputs(d_detector, d_variance);
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star& in,
             gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        const int count = std::min(noutput_items, d_report_interval -
                                                      static_cast<int>(d_report.vectors));
        const float* fixed_noise = d_variance ? &*d_variance : nullptr;
        detector_counts counts;
        try {
            counts = d_detector.detect(
                {std::size_t(count), static_cast<const cfloat*>(in[1]),
                 static_cast<const cfloat*>(in[0]),
                 in.size() > 2 ? static_cast<const float*>(in[2]) : fixed_noise, false,
                 in.size() <= 2,
                 in.size() > 3 ? static_cast<const float*>(in[3]) : nullptr},
                {static_cast<cfloat*>(out[0]),
                 out.size() > 1 ? static_cast<float*>(out[1]) : nullptr,
                 out.size() > 2 ? static_cast<std::int32_t*>(out[2]) : nullptr});
        } catch (const std::exception& error) { // an outside detector's
            d_logger->error("the stream ends here: {}", error.what());
            return WORK_DONE;
        }
        d_totals += counts;
        d_report += counts;
        if (static_cast<int>(d_report.vectors) == d_report_interval) {
            const std::array values{d_report.vectors, d_report.nodes, d_report.nodes_max};
            for (std::size_t port = 0; port < out.size(); ++port)
                add_item_tag(port, nitems_written(port) + count - 1, key().nodes,
                             pmt::init_u64vector(values.size(), values.data()));
            d_report = {};
        }
        return count;
    }

private:
    void check_inputs(const detector& candidate, std::optional<float> variance) const
    {
        require(!(d_lacks_noise_input && candidate.needs_noise_variance() && !variance),
                "mimo_detector needs the noise variance for soft output, mmse and "
                "qrdm-adaptive: connect its third input, or give noise_variance");
        require(!d_has_priors || candidate.takes_priors(),
                "mimo_detector's prior input is connected, which needs ulbc, qrdm, "
                "lord, sphere, ml, mmse-pic or ep");
    }

    template <class Edit>
    void change(Edit edit)
    {
        const std::lock_guard lock(d_mutex);
        detector_options options = d_options;
        edit(options);
        detector candidate(d_tx, d_rx, d_modulation, options);
        check_inputs(candidate, d_variance);
        d_detector = std::move(candidate);
        d_options = options;
    }

    const int d_tx;
    const int d_rx;
    const qam_order d_modulation;
    const int d_report_interval;
    mutable std::mutex d_mutex;
    detector_options d_options;
    detector d_detector;
    std::optional<float> d_variance;
    bool d_lacks_noise_input = false;
    bool d_has_priors = false;
    detector_counts d_totals, d_report;
};

} // namespace

mimo_detector::sptr mimo_detector::make(int tx,
                                        int rx,
                                        qam_order modulation,
                                        const detector_options& options,
                                        std::optional<float> noise_variance,
                                        int report_interval)
{
    require_separable_streams(tx, rx);
    auto block = gnuradio::make_block_sptr<mimo_detector_impl>(tx, rx, modulation,
                                                               options, report_interval);
    block->set_noise_variance(noise_variance);
    return block;
}

} // namespace gr::ulbc
