// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/abstract_detector.h>

#include <vector>

namespace gr::ulbc::detection {

/*!
 * Serves more receive antennas than the kernels hold. With H = QR, the square system
 * Q'r = R x + Q'v has the same white noise, and its distances differ by a constant. So
 * every decision and LLR stays as it is, and the cost grows in proportion to the
 * antennas.
 */
class reduced_detector : public abstract_detector
{
public:
    //! \param square a built-in detector for tx x tx antennas
    reduced_detector(const detector_shape& shape,
                     std::unique_ptr<abstract_detector> square)
        : d_tx(shape.tx), d_rx(shape.rx), d_square(std::move(square))
    {
    }

    bool needs_noise_variance() const override
    {
        return d_square->needs_noise_variance();
    }
    bool takes_priors() const override { return d_square->takes_priors(); }
    void detect(const detector_batch& batch, detector_results& results) override;

private:
    std::size_t d_tx;
    std::size_t d_rx;
    std::unique_ptr<abstract_detector> d_square;
    std::vector<cfloat> d_h, d_r;
};

} // namespace gr::ulbc::detection
