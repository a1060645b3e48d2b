// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/capacity.h"

#include "common/hermitian_eigen.h"

namespace gr::ulbc {
namespace {

//! \param gains over the noise, from the least up. The power is their number
double water_filled(const Eigen::VectorXd& gains)
{
    for (Eigen::Index used = gains.size(); used > 0; --used) {
        const Eigen::ArrayXd strongest = gains.tail(used).array().max(1e-300);
        const double level =
            (static_cast<double>(gains.size()) + strongest.inverse().sum()) /
            static_cast<double>(used);
        if (level * strongest[0] > 1)
            return (level * strongest).log().sum() / M_LN2;
    }
    return 0;
}

} // namespace

double capacity_of(
    span<const cfloat> h, int tx, int rx, double noise_variance, precoding_kind precoding)
{
    const auto count = static_cast<int>(h.size()) / tx / rx;
    const int step = (count + 99) / 100;
    double sum = 0;
    int terms = 0;
    for (int k = step / 2; k < count; k += step, ++terms) {
        const Eigen::MatrixXcd transposed =
            Eigen::MatrixXcf::Map(&h[k * rx * tx], tx, rx).cast<std::complex<double>>();
        const Eigen::VectorXd gains =
            hermitian_eigen(transposed.lazyProduct(transposed.adjoint()))
                .values.cwiseMax(0) /
            noise_variance;
        sum += precoding == precoding_kind::none ? gains.array().log1p().sum() / M_LN2
                                                 : water_filled(gains);
    }
    return sum / terms;
}

} // namespace gr::ulbc
