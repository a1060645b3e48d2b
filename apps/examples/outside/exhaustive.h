// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/abstract_detector.h>

#include <cmath>
#include <numeric>

//! Max-log LLRs by trying every transmit vector. It serves small links alone.
class exhaustive : public gr::ulbc::abstract_detector
{
public:
    using cfloat = gr::ulbc::cfloat;

    explicit exhaustive(const gr::ulbc::detector_shape& shape)
        : d_tx(shape.tx), d_rx(shape.rx), d_bits(shape.bits_per_vector())
    {
        if (d_bits > 12)
            throw std::invalid_argument("it takes at most 12 bits per vector");
        std::vector<std::uint8_t> labels;
        for (int word = 0; word < 1 << d_bits; ++word)
            for (int bit = 0; bit < d_bits; ++bit)
                labels.push_back(word >> bit & 1);
        d_candidates.resize(d_tx << d_bits);
        gr::ulbc::qam(shape.modulation)
            .map(labels.data(), d_candidates.size(), d_candidates.data());
    }

    void detect(const gr::ulbc::detector_batch& batch,
                gr::ulbc::detector_results& results) override
    {
        for (std::size_t i = 0; i < batch.count; ++i) {
            std::array<std::array<float, 2>, 12> nearest; // by bit and its value
            nearest.fill({INFINITY, INFINITY});
            for (int word = 0; word < 1 << d_bits; ++word) {
                const float metric =
                    distance(&batch.h[i * d_rx * d_tx], &batch.r[i * d_rx], word);
                for (int bit = 0; bit < d_bits; ++bit)
                    nearest[bit][word >> bit & 1] =
                        std::min(nearest[bit][word >> bit & 1], metric);
            }
            for (int bit = 0; bit < d_bits; ++bit)
                results.llr[i * d_bits + bit] =
                    (nearest[bit][0] - nearest[bit][1]) / batch.noise_variance[i];
            results.nodes[i] = 1 << d_bits;
        }
    }

private:
    float distance(const cfloat* h, const cfloat* r, int word) const
    {
        float sum = 0;
        for (int row = 0; row < d_rx; ++row, h += d_tx)
            sum += std::norm(
                std::inner_product(h, h + d_tx, &d_candidates[word * d_tx], -r[row]));
        return sum;
    }

    const int d_tx, d_rx, d_bits;
    std::vector<cfloat> d_candidates;
};
