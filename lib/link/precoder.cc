// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/precoder.h"

#include "common/combine.h"
#include "common/require.h"

#include <Eigen/Core>

namespace gr::ulbc {
namespace {

//! Of a column's RMS length: what must be left of each beside those before it.
constexpr double least_independence = 1e-4;

Eigen::VectorXcd beside(const Eigen::MatrixXcd& basis, const Eigen::VectorXcd& vector)
{
    return vector - basis.lazyProduct(basis.adjoint().lazyProduct(vector).eval());
}

} // namespace

// Gram-Schmidt, on the streams' columns and then on the unit vectors: each time the first
// of those of which at least 0.49 times as much power is left as of any.
precoder::precoder(int tx, const std::vector<cfloat>& matrix)
    : d_tx(tx), d_streams(static_cast<int>(matrix.size()) / tx), d_matrix(tx * tx)
{
    require(d_streams >= 1 && d_streams <= tx && matrix.size() % tx == 0,
            "a precoder has tx = ", tx, " rows and 1 to ", tx,
            " columns, so it cannot have ", matrix.size(), " values");
    using by_rows =
        Eigen::Matrix<cfloat, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    Eigen::MatrixXcd ports = Eigen::MatrixXcd::Zero(tx, tx);
    ports.leftCols(d_streams) =
        by_rows::Map(matrix.data(), tx, d_streams).cast<std::complex<double>>();
    require(ports.allFinite() && ports.norm() > 0,
            "a precoder's values must be finite, and not all zero");
    ports *= std::sqrt(d_streams) / ports.norm();

    Eigen::MatrixXcd basis = Eigen::MatrixXcd::Zero(tx, tx);
    for (int port = 0; port < tx; ++port) {
        const Eigen::VectorXd left = 1 - basis.rowwise().squaredNorm().array();
        int unit = 0;
        while (left[unit] < 0.49 * left.maxCoeff())
            ++unit;
        const Eigen::VectorXcd rest =
            beside(basis, port < d_streams ? ports.col(port).eval()
                                           : Eigen::VectorXcd::Unit(tx, unit).eval());
        require(rest.norm() > least_independence,
                "a precoder's columns must be independent, and column ", port,
                " is not: send fewer streams");
        basis.col(port) = rest.normalized();
    }
    ports.rightCols(tx - d_streams) = basis.rightCols(tx - d_streams);
    by_rows::Map(d_matrix.data(), tx, tx) = ports.cast<cfloat>();
}

void precoder::to_antennas(cfloat* const* values, int count) const
{
    constexpr int block = 128;
    std::array<cfloat, max_tx * block> ports;
    for (int first = 0; first < count && d_streams > 0; first += block) {
        const int size = std::min(block, count - first);
        for (int port = 0; port < d_tx; ++port)
            std::copy_n(values[port] + first, size, &ports[port * size]);
        for (int antenna = 0; antenna < d_tx; ++antenna)
            combine(&d_matrix[antenna * d_tx], ports.data(), d_tx, size,
                    values[antenna] + first);
    }
}

void precoder::to_port_channel(cfloat* h, int rows) const
{
    std::array<cfloat, max_tx> row;
    for (int i = 0; i < rows && d_streams > 0; ++i, h += d_tx) {
        std::copy_n(h, d_tx, row.begin());
        combine(row.data(), d_matrix.data(), d_tx, d_tx, h);
    }
}

void precoder::to_antenna_channel(cfloat* h, int rows) const
{
    precoder adjoint = *this;
    for (int i = 0; i < d_tx * d_tx; ++i)
        adjoint.d_matrix[i] = std::conj(d_matrix[i % d_tx * d_tx + i / d_tx]);
    adjoint.to_port_channel(h, rows);
}

} // namespace gr::ulbc
