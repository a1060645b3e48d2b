// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <Eigen/Core>

namespace gr::ulbc {

//! The eigenvalues of a Hermitian matrix, from the least up, and its eigenvectors as
//! columns. In single precision, Eigen 3.4 loads complex values through a misaligned
//! pointer.
struct hermitian_eigen {
    //! Reads the lower triangle.
    explicit hermitian_eigen(const Eigen::MatrixXcd& matrix);

    Eigen::VectorXd values;
    Eigen::MatrixXcd vectors;
};

} // namespace gr::ulbc
