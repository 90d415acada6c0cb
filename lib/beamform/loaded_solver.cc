// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/loaded_solver.h"

#include <cmath>

namespace gr::ortho
{
namespace
{

// The products are summed in float, so eigenvalues under this share of the power are rounding.
constexpr double rounding_floor = 1e-7;
// The search aims this far inside the bound: scaling the result down would lift its nulls.
constexpr double margin = 1e-3;
constexpr int max_iterations = 30;

} // namespace

template <class T>
loaded_solver<T>::loaded_solver(std::size_t size)
    : d_matrix(size, size), d_cholesky(size), d_vectors(2, size), d_factors(size)
{
}

template <class T>
void loaded_solver<T>::solve(covariance<T>& statistics, double forgetting,
                             const householder<T>& basis, double bound, simd::split<wide> free)
{
    const std::size_t size = basis.size();
    d_fixed = basis.num_fixed();
    d_free = basis.num_free();
    statistics.mean(d_matrix, forgetting);
    double trace = 0;
    for (std::size_t i = 0; i < size; ++i) {
        trace += std::real(d_matrix[i][i]);
    }
    basis.conjugate_matrix(d_matrix, d_vectors[0]);

    d_least_loading = rounding_floor * trace / static_cast<double>(size) + 1e-60;
    if (bound == 0) {
        free.clear(d_free);
        return;
    }
    // Ridge regression's loading, with the bound as the prior on the weights. It offsets the
    // error that a short record of a strong wanted signal causes, and fades as the record grows.
    d_least_loading += output_power(basis, free) * static_cast<double>(d_free) /
                       (statistics.effective_snapshots() * bound);

    d_vectors.clear();
    const auto right_side = d_vectors[0];
    const auto slope = d_vectors[1];
    for (std::size_t i = 0; i < d_fixed; ++i) {
        d_simd.add_scaled(right_side, -basis.fixed()[i], d_matrix[i] + d_fixed, d_free);
    }

    // Newton's method on 1 / ||free||, which is nearly linear in the loading (More and Sorensen).
    double loading = d_loading;
    double least = d_least_loading;
    for (int iteration = 0; iteration < max_iterations; ++iteration) {
        const double asked = std::max(loading, least);
        loading = d_cholesky.factor_at_least(d_matrix, asked, d_fixed);
        least = loading > asked ? loading : least;
        free.copy_from(right_side, d_free);
        d_cholesky.solve(free);
        const double power = norm(free);
        d_loading = loading > least ? loading : 0;
        if (power <= bound &&
            (loading == least || power >= (1 - 2 * margin) * bound || power == 0)) {
            return;
        }
        slope.copy_from(free, d_free);
        d_cholesky.solve_lower(slope);
        loading += (std::sqrt(power / ((1 - margin) * bound)) - 1) * power / norm(slope);
    }
    d_simd.scale(free, std::sqrt(std::min(1.0, bound / norm(free))), d_free);
}

template <class T>
double loaded_solver<T>::output_power(const householder<T>& basis, simd::split<wide> free)
{
    const std::size_t size = basis.size();
    const auto weights = d_vectors[0];
    const auto product = d_vectors[1];
    for (std::size_t i = 0; i < size; ++i) {
        weights.set(i, i < d_fixed ? basis.fixed()[i] : free[i - d_fixed]);
        d_factors[i] = conjugate(weights[i]);
    }
    d_simd.combine(product, nullptr, {d_matrix.rows(), d_factors.data(), size, 0}, size);
    return std::max(0.0, std::real(d_simd.dot(weights, product, size)));
}

template <class T>
void loaded_solver<T>::inverse_root(double scale, simd::planes<wide>& root)
{
    d_cholesky.factor_at_least(d_matrix, d_least_loading, d_fixed);
    root.clear();
    for (std::size_t j = 0; j < d_free; ++j) {
        root[j].set(j, wide{1 / std::sqrt(scale)});
        d_cholesky.solve_upper(root[j]);
    }
}

template class loaded_solver<float>;
template class loaded_solver<std::complex<float>>;

} // namespace gr::ortho
