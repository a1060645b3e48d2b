// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/drops.h"

#include "common/require.h"

#include <Eigen/Eigenvalues>

namespace gr::ulbc {
namespace {

constexpr int rays_per_tap = 16;
using matrix =
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

struct profile {
    std::vector<double> delays;
    std::vector<double> powers_db;
};

//! EPA, EVA and ETU are from TS 36.104, annex B.2.
profile choose_profile(const channel_parameters& p)
{
    switch (p.model) {
    case channel_kind::epa:
        return {{0, 30e-9, 70e-9, 90e-9, 110e-9, 190e-9, 410e-9},
                {0, -1, -2, -3, -8, -17.2, -20.8}};
    case channel_kind::eva:
        return {{0, 30e-9, 150e-9, 310e-9, 370e-9, 710e-9, 1090e-9, 1730e-9, 2510e-9},
                {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}};
    case channel_kind::etu:
        return {{0, 50e-9, 120e-9, 200e-9, 230e-9, 500e-9, 1600e-9, 2300e-9, 5000e-9},
                {-1, -1, -1, 0, 0, 0, -3, -5, -7}};
    case channel_kind::custom:
        return {p.delays, p.powers};
    default:
        return {{0}, {0}};
    }
}

//! The square root of the correlation matrix that `given` describes.
matrix colouring(const std::vector<cfloat>& given, int antennas, const char* name)
{
    matrix correlation = matrix::Identity(antennas, antennas);
    if (given.empty())
        return correlation;
    const auto size = static_cast<int>(given.size());
    require(size == 1 || size == antennas * antennas, name,
            " must be one coefficient or a ", antennas, " x ", antennas, " matrix, not ",
            size, " values");
    for (int i = 0; i < antennas; ++i) {
        for (int j = 0; j < antennas; ++j) {
            const std::complex<double> step = i > j ? given[0] : std::conj(given[0]);
            if (size > 1)
                correlation(i, j) = given[i * antennas + j];
            else if (i != j)
                correlation(i, j) = std::pow(step, std::abs(i - j));
        }
    }
    constexpr double tolerance = 1e-3; // published matrices have four digits
    require(correlation.allFinite() &&
                correlation.isApprox(correlation.adjoint(), tolerance) &&
                correlation.diagonal().isOnes(tolerance),
            name, " must be Hermitian, with ones on its diagonal");
    const Eigen::SelfAdjointEigenSolver<matrix> solver(correlation);
    require(
        solver.eigenvalues().minCoeff() > -tolerance, name,
        " must be positive semidefinite; a coefficient must be at most 1 in magnitude");
    const matrix scaled =
        solver.eigenvectors() * solver.eigenvalues().cwiseMax(0).cwiseSqrt().asDiagonal();
    return scaled.lazyProduct(solver.eigenvectors().adjoint());
}

} // namespace

// Every ray has a Gaussian matrix, so taps are exactly Rayleigh. The rays of a tap arrive
// from evenly spaced angles with a random start, which gives the Jakes spectrum.
channel_drop draw_delay_profile(const channel_parameters& p, random_source& random)
{
    const profile taps = choose_profile(p);
    const matrix rx_root = colouring(p.rx_correlation, p.rx, "rx_correlation");
    const matrix tx_root =
        colouring(p.tx_correlation, p.tx, "tx_correlation").transpose();
    double total = 0;
    for (const double db : taps.powers_db)
        total += std::pow(10, db / 10);

    channel_drop drop{p.rx * p.tx, taps.delays, {}, {}};
    matrix gains(p.rx, p.tx);
    matrix half(p.rx, p.tx);
    for (int tap = 0; tap < static_cast<int>(taps.delays.size()); ++tap) {
        const double power =
            std::pow(10, taps.powers_db[tap] / 10) / total / rays_per_tap;
        const double start = random.uniform();
        for (int m = 0; m < rays_per_tap; ++m) {
            drop.rays.push_back(
                {tap, power, std::cos(M_PI * (m + start) / rays_per_tap), NAN, NAN});
            for (auto& gain : gains.reshaped<Eigen::RowMajor>())
                gain = std::sqrt(power) * std::complex<double>(random.complex_normal());
            half = rx_root.lazyProduct(gains);
            gains = half.lazyProduct(tx_root);
            drop.gains.insert(drop.gains.end(), gains.data(),
                              gains.data() + gains.size());
        }
    }
    return drop;
}

} // namespace gr::ulbc
