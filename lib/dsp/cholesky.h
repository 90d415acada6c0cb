// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/primitives.h"

#include <vector>

namespace gr::ortho
{

/// Solves (A + loading I) x = b for a Hermitian A, as L L^H x = b. T is double or its complex.
/// Written out, because Eigen's factorizations may allocate; this does so only when it is made.
template <class T>
class cholesky
{
public:
    /// `capacity` is the most unknowns that it will be given.
    explicit cholesky(std::size_t capacity);

    /// `matrix` is square, and its rows hold A's columns. Only the lower triangle matters, from
    /// row and column `first` on. Returns false, and leaves no usable factor, if a pivot falls to
    /// half the loading: A is then indefinite, or its rounding error is larger than the loading.
    bool factor(const simd::planes<T>& matrix, double loading, std::size_t first = 0);
    /// Raises the loading, which must be positive, tenfold at a time until factor() succeeds.
    /// Returns the loading used. That is not finite if A is not.
    double factor_at_least(const simd::planes<T>& matrix, double loading, std::size_t first = 0);

    /// All work in place, on a row of simd::planes that is finite past the last unknown.
    /// v <- (A + loading I)^-1 v
    void solve(simd::split<T> v) const
    {
        solve_lower(v);
        solve_upper(v);
    }
    /// v <- L^-1 v
    void solve_lower(simd::split<T> v) const;
    /// v <- L^-H v
    void solve_upper(simd::split<T> v) const;

private:
    simd::primitives<T> d_simd = simd::primitives<T>::get();
    std::size_t d_size = 0;
    simd::planes<T> d_lower; // L by columns, with zeros for its diagonal
    std::vector<double> d_inverse_diagonal;
    std::vector<T> d_negated_row; // of L, for the column under way
};

} // namespace gr::ortho
