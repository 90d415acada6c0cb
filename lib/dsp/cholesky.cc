// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/cholesky.h"

#include <cmath>

namespace gr::ortho
{
namespace
{

constexpr std::size_t widest_vector = simd::max_lanes / 2; // in doubles

} // namespace

template <class T>
cholesky<T>::cholesky(std::size_t capacity)
    : d_lower(capacity, capacity), d_inverse_diagonal(capacity), d_negated_row(capacity)
{
}

// A column at a time: L_jj L_ij = A_ij - the sum over k < j of L_ik conj(L_jk).
template <class T>
bool cholesky<T>::factor(const simd::planes<T>& matrix, double loading, std::size_t first)
{
    if (d_size != matrix.size() - first) {
        d_size = matrix.size() - first;
        d_lower.clear(); // the vector loops read past a column's end
    }
    for (std::size_t j = 0; j < d_size; ++j) {
        for (std::size_t k = 0; k < j; ++k) {
            d_negated_row[k] = -d_lower[k][j];
        }
        // Starting on a vector's edge lets later loads take this column straight from the store.
        const std::size_t top = j / widest_vector * widest_vector;
        const auto column = d_lower[j];
        const auto source = matrix[first + j] + (first + top);
        d_simd.combine(column + top, &source, {d_lower.rows(), d_negated_row.data(), j, top},
                       d_size - top);
        const double pivot = std::real(column[j]) + loading;
        if (!(pivot > loading / 2)) {
            return false;
        }
        d_inverse_diagonal[j] = 1 / std::sqrt(pivot);
        d_simd.scale(column + top, d_inverse_diagonal[j], d_size - top);
        (column + top).clear(j + 1 - top);
    }
    return true;
}

template <class T>
double cholesky<T>::factor_at_least(const simd::planes<T>& matrix, double loading,
                                    std::size_t first)
{
    while (!factor(matrix, loading, first) && std::isfinite(loading)) {
        loading *= 10;
    }
    return loading;
}

template <class T>
void cholesky<T>::solve_lower(simd::split<T> v) const
{
    for (std::size_t j = 0; j < d_size; ++j) {
        const T entry = v[j] * d_inverse_diagonal[j];
        d_simd.add_scaled(v, -entry, d_lower[j], d_size);
        v.set(j, entry);
    }
}

template <class T>
void cholesky<T>::solve_upper(simd::split<T> v) const
{
    for (std::size_t j = d_size; j-- > 0;) {
        v.set(j, (v[j] - d_simd.dot(d_lower[j], v, d_size)) * d_inverse_diagonal[j]);
    }
}

template class cholesky<double>;
template class cholesky<std::complex<double>>;

} // namespace gr::ortho
