// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/reduced_detector.h"

#include <array>

namespace gr::ulbc::detection {
namespace {

using wide_row = std::array<std::complex<double>, max_tx>;

//! H'H = R'R, in double precision because H'H has the square of H's condition number.
class triangle
{
public:
    triangle(const cfloat* h, std::size_t tx, std::size_t rx) : d_h(h), d_tx(tx), d_rx(rx)
    {
        for (std::size_t u = 0; u < rx; ++u)
            for (std::size_t i = 0; i < tx; ++i)
                for (std::size_t j = i; j < tx; ++j)
                    d_rows[i][j] += std::conj(at(u, i)) * at(u, j);
        for (std::size_t i = 0; i < tx; ++i) {
            const double energy = d_rows[i][i].real();
            for (std::size_t k = 0; k < i; ++k)
                for (std::size_t j = i; j < tx; ++j)
                    d_rows[i][j] -= std::conj(d_rows[k][i]) * d_rows[k][j];
            // A column that depends on the others gets a row of zeros. NaN goes through.
            const double pivot = d_rows[i][i].real();
            d_scales[i] = pivot <= 1e-14 * energy ? 0 : 1 / std::sqrt(pivot);
            for (std::size_t j = i; j < tx; ++j)
                d_rows[i][j] *= d_scales[i];
        }
    }

    void write(cfloat* out) const
    {
        for (std::size_t i = 0; i < d_tx; ++i)
            std::copy_n(d_rows[i].begin(), d_tx, out + i * d_tx);
    }

    //! Q'r, from R'(Q'r) = H'r.
    void project(const cfloat* r, cfloat* out) const
    {
        wide_row y{};
        for (std::size_t u = 0; u < d_rx; ++u)
            for (std::size_t i = 0; i < d_tx; ++i)
                y[i] += std::conj(at(u, i)) * std::complex<double>(r[u]);
        for (std::size_t i = 0; i < d_tx; ++i) {
            for (std::size_t k = 0; k < i; ++k)
                y[i] -= std::conj(d_rows[k][i]) * y[k];
            out[i] = cfloat(y[i] *= d_scales[i]);
        }
    }

private:
    std::complex<double> at(std::size_t u, std::size_t s) const
    {
        return d_h[u * d_tx + s];
    }

    const cfloat* d_h;
    std::size_t d_tx;
    std::size_t d_rx;
    std::array<wide_row, max_tx> d_rows{};
    std::array<double, max_tx> d_scales{};
};

} // namespace

void reduced_detector::detect(const detector_batch& batch, detector_results& results)
{
    const std::size_t matrices = batch.h.size() / (d_rx * d_tx);
    const std::size_t each = batch.count / matrices; // one, or all
    d_h.resize(matrices * d_tx * d_tx);
    d_r.resize(batch.count * d_tx);
    for (std::size_t m = 0; m < matrices; ++m) {
        const triangle factor(&batch.h[m * d_rx * d_tx], d_tx, d_rx);
        factor.write(&d_h[m * d_tx * d_tx]);
        for (std::size_t i = m * each; i < (m + 1) * each; ++i)
            factor.project(&batch.r[i * d_rx], &d_r[i * d_tx]);
    }
    detector_batch square = batch;
    square.h = d_h;
    square.r = d_r;
    d_square->detect(square, results);
}

} // namespace gr::ulbc::detection
