// SPDX-License-Identifier: GPL-3.0-or-later
// Tapped delay lines with a Jakes spectrum and Kronecker correlation.
#include "channel/families.h"
#include "channel/tr38901_tables.h"
#include "common/hermitian_eigen.h"
#include "common/require.h"

namespace gr::ulbc {
namespace {

constexpr int rays_per_tap = 16;
using matrix =
    Eigen::Matrix<std::complex<double>, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

struct profile {
    std::vector<double> delays;
    std::vector<double> powers_db;
    std::optional<double> specular_db = {}; // a line of sight, with no delay
};

//! The square root of the correlation matrix that `given` describes. Empty if it is.
matrix colouring(const std::vector<cfloat>& given, int antennas, const char* name)
{
    if (given.empty())
        return {};
    matrix correlation = matrix::Identity(antennas, antennas);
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
    const hermitian_eigen eigen(correlation);
    require(
        eigen.values.minCoeff() > -tolerance, name,
        " must be positive semidefinite; a coefficient must be at most 1 in magnitude");
    const matrix scaled =
        eigen.vectors * eigen.values.cwiseMax(0).cwiseSqrt().asDiagonal();
    return scaled.lazyProduct(eigen.vectors.adjoint());
}

class delay_line
{
public:
    delay_line(const channel_parameters& p, profile taps)
        : d_tx(p.tx), d_rx(p.rx), d_taps(std::move(taps)),
          d_rx_root(colouring(p.rx_correlation, p.rx, "rx_correlation")),
          d_tx_root(colouring(p.tx_correlation, p.tx, "tx_correlation").transpose())
    {
        for (const double db : d_taps.powers_db)
            d_total += std::pow(10, db / 10);
        if (d_taps.specular_db)
            d_total += std::pow(10, *d_taps.specular_db / 10);
    }

    // Every ray has a Gaussian matrix, so taps are exactly Rayleigh. The rays of a tap
    // arrive from evenly spaced angles with a random start, which gives the Jakes
    // spectrum.
    channel_drop operator()(std::uint64_t seed, std::uint64_t index) const
    {
        random_source random(seed, purpose::drop, index);
        channel_drop drop{d_rx * d_tx, d_taps.delays, {}, {}};
        const auto taps = static_cast<int>(d_taps.delays.size());
        matrix gains(d_rx, d_tx);
        for (int tap = 0; tap < taps; ++tap) {
            const double power =
                std::pow(10, d_taps.powers_db[tap] / 10) / d_total / rays_per_tap;
            const double start = random.uniform();
            for (int m = 0; m < rays_per_tap; ++m) {
                drop.rays.push_back(
                    {tap, power, std::cos(M_PI * (m + start) / rays_per_tap), NAN, NAN});
                for (auto& gain : gains.reshaped<Eigen::RowMajor>())
                    gain =
                        std::sqrt(power) * std::complex<double>(random.complex_normal());
                if (d_rx_root.size() > 0)
                    gains = matrix(d_rx_root.lazyProduct(gains));
                if (d_tx_root.size() > 0)
                    gains = matrix(gains.lazyProduct(d_tx_root));
                drop.gains.insert(drop.gains.end(), gains.data(),
                                  gains.data() + gains.size());
            }
        }
        if (d_taps.specular_db) { // a plane wave at broadside to both arrays
            const double power = std::pow(10, *d_taps.specular_db / 10) / d_total;
            drop.delays.push_back(0);
            drop.rays.push_back({taps, power, tr38901::specular_doppler, NAN, NAN});
            drop.gains.insert(drop.gains.end(), drop.links,
                              static_cast<float>(std::sqrt(power)));
        }
        return drop;
    }

private:
    int d_tx;
    int d_rx;
    profile d_taps;
    matrix d_rx_root, d_tx_root;
    double d_total = 0;
};

} // namespace

// EPA, EVA and ETU are from TS 36.104, annex B.2.
channel_family lte_family(const channel_parameters& p, int number)
{
    const std::array<profile, 3> profiles{
        profile{{0, 30e-9, 70e-9, 90e-9, 110e-9, 190e-9, 410e-9},
                {0, -1, -2, -3, -8, -17.2, -20.8}},
        profile{{0, 30e-9, 150e-9, 310e-9, 370e-9, 710e-9, 1090e-9, 1730e-9, 2510e-9},
                {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}},
        profile{{0, 50e-9, 120e-9, 200e-9, 230e-9, 500e-9, 1600e-9, 2300e-9, 5000e-9},
                {-1, -1, -1, 0, 0, 0, -3, -5, -7}}};
    return {takes::correlation, delay_line(p, profiles.at(number))};
}

channel_family custom_family(const channel_parameters& p, int)
{
    require_range("the number of delays of a custom channel",
                  static_cast<int>(p.delays.size()), 1, channel_parameters::max_paths);
    return {takes::correlation | takes::paths, delay_line(p, {p.delays, p.powers})};
}

channel_family flat_family(const channel_parameters& p, int)
{
    return {takes::correlation, delay_line(p, {{0}, {0}})};
}

channel_family tdl_family(const channel_parameters& p, int number)
{
    const tr38901::tdl_table& table = tr38901::tdl(number);
    profile taps{{}, {}, table.specular_db};
    for (const tr38901::tap& row : table.taps) {
        taps.delays.push_back(row.delay * p.delay_spread.value_or(
                                              channel_parameters::nominal_delay_spread));
        taps.powers_db.push_back(row.power_db);
    }
    return {takes::correlation | takes::delay_spread, delay_line(p, std::move(taps))};
}

} // namespace gr::ulbc
