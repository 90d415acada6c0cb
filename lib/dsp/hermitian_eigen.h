// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

#include <vector>

namespace gr::ortho
{

/// The eigenvalues and eigenvectors of a Hermitian matrix, such as the sensors' covariance.
/// It allocates only when it is made.
class hermitian_eigen
{
public:
    using complex = std::complex<double>;
    static constexpr std::size_t max_size = 64;

    explicit hermitian_eigen(std::size_t capacity);

    /// Of the leading `size` rows and columns of `matrix`, whose rows hold its columns, as
    /// covariance::mean() writes them. The matrix must be finite.
    void decompose(const simd::planes<complex>& matrix, std::size_t size);

    /// The largest comes first. Rounding can make the least ones slightly negative.
    double value(std::size_t i) const { return d_values[i]; }
    /// Of unit length, with zeros past its last entry.
    simd::split<complex> vector(std::size_t i) const { return d_vectors[i]; }
    const simd::split<complex>* vectors() const { return d_vectors.rows(); }

private:
    std::vector<double> d_values;
    simd::planes<complex> d_vectors;
};

} // namespace gr::ortho
