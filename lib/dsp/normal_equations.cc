// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/normal_equations.h"

#include "simd/dispatch.h"

#include <cmath>
#include <numeric>
#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/normal_equations.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

// Several lags share each load of y, and hide the latency of each other's multiply-adds.
template <class T, std::size_t Lags>
HWY_INLINE void correlate_lags(split<T> x, split<T> y, std::size_t n, wide_t<T>* sums)
{
    using P = pack<T>;
    constexpr std::size_t longest_run = 512; // keeps the rounding of a float sum near 1e-7
    const split<T> oldest{x.re - (Lags - 1), x.im - (Lags - 1)};
    std::size_t t = 0;
    while (t + P::lanes <= n) {
        P totals[Lags];
        for (std::size_t k = 0; k < Lags; ++k) {
            totals[k] = P::zero();
        }
        for (const std::size_t end = std::min(n, t + longest_run); t + P::lanes <= end;
             t += P::lanes) {
            const P now = P::load(y, t);
#pragma GCC unroll 8
            for (std::size_t k = 0; k < Lags; ++k) {
                totals[k] = totals[k].plus_conj_product(P::load(oldest, t + Lags - 1 - k), now);
            }
        }
        for (std::size_t k = 0; k < Lags; ++k) {
            sums[k] += wide_t<T>(totals[k].summed().first());
        }
    }
    for (; t < n; ++t) {
        for (std::size_t k = 0; k < Lags; ++k) {
            sums[k] += times(conjugate(wide_t<T>(oldest[t + Lags - 1 - k])), wide_t<T>(y[t]));
        }
    }
}

template <class T>
void correlate(split<T> x, split<T> y, std::size_t n, std::size_t lags, wide_t<T>* sums)
{
    constexpr std::size_t group = 5; // ten sums and four operands fill sixteen registers
    std::size_t k = 0;
    for (; k + group <= lags && (lags - k) % (group - 1) != 0; k += group) {
        correlate_lags<T, group>({x.re - k, x.im - k}, y, n, sums + k);
    }
    for (; k + group - 1 <= lags; k += group - 1) { // a lone lag would take as long as these
        correlate_lags<T, group - 1>({x.re - k, x.im - k}, y, n, sums + k);
    }
    for (; k < lags; ++k) {
        correlate_lags<T, 1>({x.re - k, x.im - k}, y, n, sums + k);
    }
}

auto correlators() { return std::tuple(&correlate<float>, &correlate<std::complex<float>>); }

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(correlators);

template <class Function>
Function chosen_correlator()
{
    return std::get<Function>(ORTHO_DISPATCH(correlators)());
}

} // namespace simd

template <class T>
typename normal_equations<T>::correlator normal_equations<T>::get_correlator()
{
    return simd::chosen_correlator<correlator>();
}

template <class T>
normal_equations<T>::normal_equations(const std::vector<std::size_t>& orders)
    : d_orders(orders), d_offsets(orders.size()),
      d_size(std::accumulate(orders.begin(), orders.end(), std::size_t{0})),
      d_matrix(d_size, d_size), d_cross(d_size), d_sums(2 * d_size), d_solution(1, d_size),
      d_cholesky(d_size)
{
    std::exclusive_scan(orders.begin(), orders.end(), d_offsets.begin(), std::size_t{0});
}

template <class T>
void normal_equations<T>::add(const simd::split<T>* inputs, simd::split<T> desired, std::size_t n,
                              double decay)
{
    for (wide& each : d_cross) {
        each *= decay;
    }
    for (std::size_t a = 0; a < d_orders.size(); ++a) {
        d_correlate(inputs[a], desired, n, d_orders[a], &d_cross[d_offsets[a]]);
        for (std::size_t b = 0; b <= a; ++b) {
            add_diagonals(inputs, a, b, n, decay);
        }
    }
}

// With S(i, j) the block's sum of conj(x_a(t - i)) x_b(t - j), one step down a diagonal gains the
// instant before the block and loses its last. So only the first row and column are summed.
template <class T>
void normal_equations<T>::add_diagonals(const simd::split<T>* inputs, std::size_t a, std::size_t b,
                                        std::size_t n, double decay)
{
    const auto before = [&](std::size_t input, std::size_t end, std::size_t lag) {
        const simd::split<T> from = inputs[input] + end;
        return wide(simd::split<T>{from.re - lag, from.im - lag}[0]);
    };
    const auto walk = [&](std::size_t i, std::size_t j, wide sum) {
        while (true) {
            const auto column = d_matrix[d_offsets[b] + j];
            column.set(d_offsets[a] + i, decay * column[d_offsets[a] + i] + sum);
            ++i;
            ++j;
            if (i == d_orders[a] || j == d_orders[b]) {
                return;
            }
            sum += times(conjugate(before(a, 0, i)), before(b, 0, j)) -
                   times(conjugate(before(a, n, i)), before(b, n, j));
        }
    };
    wide* first_column = d_sums.data();
    wide* first_row = first_column + d_orders[a];
    std::fill_n(first_column, d_orders[a] + d_orders[b], wide{});
    d_correlate(inputs[a], inputs[b], n, d_orders[a], first_column);
    for (std::size_t i = 0; i < d_orders[a]; ++i) {
        walk(i, 0, first_column[i]);
    }
    if (a != b) {
        d_correlate(inputs[b], inputs[a], n, d_orders[b], first_row);
        for (std::size_t j = 1; j < d_orders[b]; ++j) {
            walk(0, j, conjugate(first_row[j]));
        }
    }
}

template <class T>
void normal_equations<T>::clear()
{
    d_matrix.clear();
    std::fill(d_cross.begin(), d_cross.end(), wide{});
}

template <class T>
bool normal_equations<T>::solve(wide* taps, double loading)
{
    double mean = 0;
    for (std::size_t i = 0; i < d_size; ++i) {
        mean += std::real(d_matrix[i][i]) / static_cast<double>(d_size);
    }
    if (!(loading * mean > 0) ||
        !std::isfinite(d_cholesky.factor_at_least(d_matrix, loading * mean))) {
        return false;
    }
    d_solution.clear();
    for (std::size_t i = 0; i < d_size; ++i) {
        d_solution[0].set(i, d_cross[i]);
    }
    d_cholesky.solve(d_solution[0]);
    for (std::size_t i = 0; i < d_size; ++i) {
        taps[i] = d_solution[0][i];
    }
    return true;
}

template <class T>
wide_t<T> normal_equations<T>::product(const wide* a, const wide* b) const
{
    wide total{};
    for (std::size_t j = 0; j < d_size; ++j) {
        const auto column = d_matrix[j];
        wide with_a = conjugate(a[j]) * std::real(column[j]);
        wide with_b{};
        for (std::size_t i = j + 1; i < d_size; ++i) {
            with_a += times(conjugate(a[i]), column[i]);
            with_b += times(conjugate(column[i]), b[i]);
        }
        total += times(with_a, b[j]) + times(conjugate(a[j]), with_b);
    }
    return total;
}

template class normal_equations<float>;
template class normal_equations<std::complex<float>>;

} // namespace gr::ortho
#endif
