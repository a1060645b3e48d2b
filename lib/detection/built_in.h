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

    void detect(const detector_batch& batch, detector_results& results) final
    {
        results.counts =
            run({batch.count, batch.h.data(), batch.r.data(), batch.noise_variance.data(),
                 batch.h.size() < batch.r.size() * d_settings.qr.tx,
                 batch.noise_variance.size() < batch.count, batch.prior_llr.data()},
                {results.symbols.data(), results.llr.data(), results.nodes.data(),
                 results.truncated.data(), results.estimates.data()});
    }

protected:
    //! The same batch, in the form that the kernels take.
    virtual detector_counts run(const detector_input& input,
                                const detector_output& output) = 0;

    const settings d_settings;
};

using detector_pointer = std::unique_ptr<built_in_detector>;

#define ULBC_DECLARE_MAKER(enumerator, name)                                             \
    detector_pointer make_##enumerator(const detector_shape& shape,                      \
                                       const detector_options& options);
ULBC_DETECTORS(ULBC_DECLARE_MAKER)
#undef ULBC_DECLARE_MAKER

} // namespace gr::ulbc::detection
