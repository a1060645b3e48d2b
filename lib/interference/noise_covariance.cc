// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/noise_covariance.h"

#include "common/combine.h"
#include "common/hermitian_eigen.h"
#include "common/sample_kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::ulbc {
namespace {

//! An antenna that gives only zeros counts as the noisiest, not as free of noise.
hermitian_eigen decompose(const noise_covariance& covariance, int rx)
{
    Eigen::MatrixXcd matrix(rx, rx);
    for (int i = 0; i < rx * rx; ++i)
        matrix(i / rx, i % rx) = covariance.at(i / rx, i % rx);
    const double noisiest = matrix.diagonal().real().maxCoeff();
    for (int u = 0; u < rx; ++u)
        if (matrix(u, u).real() == 0)
            matrix(u, u) = noisiest;
    return hermitian_eigen(matrix);
}

} // namespace

void antenna_filter::apply(const cfloat* in, int columns, cfloat* out) const
{
    for (int u = 0; u < size; ++u) {
        for (int column = 0; column < columns; ++column) {
            cfloat sum;
            for (int v = 0; v < size; ++v)
                sum += rows[u * size + v] * in[v * columns + column];
            *out++ = sum;
        }
    }
}

void antenna_filter::apply_to_rows(const cfloat* const* in,
                                   int columns,
                                   cfloat* const* out) const
{
    constexpr int block = 256;
    std::vector<cfloat> gathered(size * block);
    for (int first = 0; first < columns; first += block) {
        const int count = std::min(block, columns - first);
        for (int v = 0; v < size; ++v)
            std::copy_n(in[v] + first, count, &gathered[v * count]);
        for (int u = 0; u < size; ++u)
            combine(&rows[u * size], gathered.data(), size, count, out[u] + first);
    }
}

void noise_covariance::add(const cfloat* residual)
{
    for (int u = 0; u < d_rx; ++u)
        for (int v = 0; v <= u; ++v)
            d_sums[u * d_rx + v] += residual[u] * std::conj(residual[v]);
    ++d_count;
}

void noise_covariance::add_rows(const cfloat* const* rows, int count)
{
    for (int u = 0; u < d_rx; ++u)
        for (int v = 0; v <= u; ++v)
            d_sums[u * d_rx + v] += correlate(rows[u], rows[v], count);
    d_count += count;
}

void noise_covariance::add_excess(const cfloat* r, const cfloat* h, int tx)
{
    add(r);
    for (int u = 0; u < d_rx; ++u)
        for (int v = 0; v <= u; ++v)
            for (int s = 0; s < tx; ++s)
                d_sums[u * d_rx + v] -= h[u * tx + s] * std::conj(h[v * tx + s]);
}

cfloat noise_covariance::at(int row, int column) const
{
    const cfloat sum = row >= column ? d_sums[row * d_rx + column]
                                     : std::conj(d_sums[column * d_rx + row]);
    return sum / static_cast<float>(std::max(d_count, 1));
}

// A pivot of the LDL' decomposition is the power of an antenna that those before it do
// not explain.
bool noise_covariance::has_quiet_direction() const
{
    float trace = 0;
    for (int u = 0; u < d_rx; ++u)
        trace += d_sums[u * d_rx + u].real();
    if (!std::isnormal(trace))
        return false;
    std::vector<cfloat> left = d_sums;
    for (int k = 0; k < d_rx; ++k) {
        const float pivot = left[k * d_rx + k].real();
        if (4 * pivot < trace / static_cast<float>(d_rx))
            return true;
        for (int u = k + 1; u < d_rx; ++u) {
            const cfloat share = left[u * d_rx + k] / pivot;
            for (int v = k + 1; v <= u; ++v)
                left[u * d_rx + v] -= share * std::conj(left[v * d_rx + k]);
        }
    }
    return false;
}

float noise_covariance::power_beyond(int directions) const
{
    return static_cast<float>(
        decompose(*this, d_rx).values.head(d_rx - directions).sum());
}

antenna_filter noise_covariance::full_whitener() const
{
    float strongest = 0;
    for (int u = 0; u < d_rx; ++u)
        strongest = std::max(strongest, at(u, u).real());
    return whitener(std::max(white_variance(), 1e-5F * strongest));
}

// Both bounds are the edges of the Marchenko-Pastur law.
float noise_covariance::white_variance() const
{
    const Eigen::VectorXd values = decompose(*this, d_rx).values;
    const double edge = std::max(1 - std::sqrt((d_rx - 1.0) / std::max(d_count, 1)), 0.3);
    return static_cast<float>(std::min(values[0] / (edge * edge), values.mean()));
}

antenna_filter noise_covariance::whitener(float variance, int most) const
{
    const hermitian_eigen eigen = decompose(*this, d_rx);
    const double edge = 1 + std::sqrt(static_cast<double>(d_rx) / std::max(d_count, 1));
    antenna_filter filter{d_rx, std::vector<cfloat>(d_rx * d_rx)};
    for (int u = 0; u < d_rx; ++u)
        filter.rows[u * d_rx + u] = 1;
    // The Hermitian root changes the antennas' values least.
    for (int i = std::max(d_rx - most, 0); i < d_rx; ++i) {
        const double value = eigen.values[i];
        if (!(value > variance * edge * edge))
            continue;
        const auto direction = eigen.vectors.col(i);
        const double cut = 1 - std::sqrt(variance / value);
        for (int j = 0; j < d_rx * d_rx; ++j)
            filter.rows[j] -=
                cfloat(cut * direction[j / d_rx] * std::conj(direction[j % d_rx]));
    }
    return filter;
}

} // namespace gr::ulbc
