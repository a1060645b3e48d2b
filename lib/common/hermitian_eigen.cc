// SPDX-License-Identifier: GPL-3.0-or-later
// Eigen's solver is slow to compile, so this is its only instance.
#include "common/hermitian_eigen.h"

#include <Eigen/Eigenvalues>

namespace gr::ulbc {

hermitian_eigen::hermitian_eigen(const Eigen::MatrixXcd& matrix)
{
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(matrix);
    values = solver.eigenvalues();
    vectors = solver.eigenvectors();
}

} // namespace gr::ulbc
