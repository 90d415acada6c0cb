// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/hermitian_eigen.h"

#include <Eigen/Eigenvalues>

namespace gr::ortho
{

hermitian_eigen::hermitian_eigen(std::size_t capacity)
    : d_values(capacity), d_vectors(capacity, capacity)
{
}

void hermitian_eigen::decompose(const simd::planes<complex>& matrix, std::size_t size)
{
    // A stated largest size keeps Eigen's storage on the stack.
    using bounded = Eigen::Matrix<complex, Eigen::Dynamic, Eigen::Dynamic, 0, max_size, max_size>;
    const auto n = static_cast<Eigen::Index>(size);
    bounded lower(n, n);
    for (Eigen::Index j = 0; j < n; ++j) {
        for (Eigen::Index i = j; i < n; ++i) {
            lower(i, j) = matrix[j][i];
        }
    }
    const Eigen::SelfAdjointEigenSolver<bounded> solver(lower);
    d_vectors.clear();
    for (Eigen::Index j = 0; j < n; ++j) {
        d_values[j] = solver.eigenvalues()(n - 1 - j);
        for (Eigen::Index i = 0; i < n; ++i) {
            d_vectors[j].set(i, solver.eigenvectors()(i, n - 1 - j));
        }
    }
}

} // namespace gr::ortho
