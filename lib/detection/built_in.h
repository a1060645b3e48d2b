// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/settings.h"

namespace gr::ulbc::detection {

//! The base of the detectors in the table ULBC_DETECTORS.
class built_in_detector : public abstract_detector
{
public:
    built_in_detector(const detector_shape& shape,
                      const detector_options& options,
                      const traits& needs)
        : d_settings(shape, options, needs)
    {
    }

    const settings& chosen() const { return d_settings; }
    bool needs_noise_variance() const final { return d_settings.needs_noise_variance; }
    bool takes_priors() const final { return d_settings.takes_priors; }

    void detect(const detector_batch& batch, detector_results& results) final
    {
        results.counts =
            run({batch.count, batch.h.data(), batch.r.data(), batch.noise_variance.data(),
                 batch.h.size() < batch.r.size() * d_settings.qr.tx,
                 batch.noise_variance.size() < batch.count, batch.prior_llr.data(),
                 batch.posterior_llr.data()},
                {results.symbols.data(), results.llr.data(), results.nodes.data(),
                 results.truncated.data(), results.estimates.data()});
    }

protected:
    //! The same batch, in the form that the kernels take.
    virtual detector_counts run(const detector_input& input,
                                const detector_output& output) = 0;

    //! The counts of a detector that visits no nodes.
    static detector_counts without_search(const detector_input& input,
                                          const detector_output& output,
                                          std::size_t erased)
    {
        if (output.nodes)
            std::fill_n(output.nodes, input.count, 0);
        if (output.truncated)
            std::fill_n(output.truncated, input.count, false);
        return {input.count, 0, 0, erased};
    }

    const settings d_settings;
};

using detector_pointer = std::unique_ptr<built_in_detector>;

#define ULBC_DECLARE_MAKER(enumerator, name)                                             \
    detector_pointer make_##enumerator(const detector_shape& shape,                      \
                                       const detector_options& options);
ULBC_DETECTORS(ULBC_DECLARE_MAKER)
#undef ULBC_DECLARE_MAKER

} // namespace gr::ulbc::detection
