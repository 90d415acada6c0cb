// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancel/dense_gram.h"

#include <cmath>

namespace gr::ortho::cancel
{
namespace
{

/// As a share of a line's diagonal: just above the rounding of sums in single precision. It
/// shortens steps and does not pull the taps to zero, so it sets no limit to the cancellation.
constexpr double loading = 1e-6;

/// Where a column's part of the lower triangle begins, on a vector's edge.
std::size_t top_of(std::size_t column) { return column / 8 * 8; }

} // namespace

template <class T>
dense_gram<T>::dense_gram(const shape& sizes, std::size_t sums)
    : d_shape(sizes), d_block(sizes.unknowns(), sizes.unknowns()), d_sums(sums, d_block),
      d_balanced(d_block), d_gains(sizes.unknowns()), d_scratch(2 * sizes.unknowns()),
      d_totals(1, sizes.unknowns()), d_cholesky(sizes.unknowns())
{
}

template <class T>
void dense_gram<T>::measure(const simd::split<T>* lines, simd::split<T> error, std::size_t n,
                            vector gradient)
{
    const std::size_t taps = d_shape.taps;
    for (std::size_t a = 0; a < d_shape.lines; ++a) {
        std::fill_n(d_scratch.begin(), taps, wide{});
        d_correlate(lines[a], error, n, taps, d_scratch.data());
        wide total = d_loops.measure(lines[a], n).sum;
        for (std::size_t k = 0; k < taps; ++k) {
            if (k > 0) {
                total += wide(before(lines[a], k)[0]) - wide(lines[a][n - k]);
            }
            gradient.set(a * taps + k, d_scratch[k]);
            d_totals[0].set(a * taps + k, conjugate(total));
        }
        for (std::size_t b = 0; b <= a; ++b) {
            fill_diagonals(lines, a, b, n);
        }
    }
    // Each lag has a slightly different mean. Taking it out is the same as fitting a constant too.
    for (std::size_t j = 0; j < d_block.size(); ++j) {
        d_simd.add_scaled(d_block[j], -conjugate(d_totals[0][j]) / static_cast<double>(n),
                          d_totals[0], d_block.size());
    }
}

// One step down a diagonal gains the instant before the block and loses its last, so only the
// first row and column are summed.
template <class T>
void dense_gram<T>::fill_diagonals(const simd::split<T>* lines, std::size_t a, std::size_t b,
                                   std::size_t n)
{
    const std::size_t taps = d_shape.taps;
    const auto product = [&](std::size_t end, std::size_t i, std::size_t j) {
        return times(conjugate(wide(before(lines[a] + end, i)[0])),
                     wide(before(lines[b] + end, j)[0]));
    };
    const auto walk = [&](std::size_t i, std::size_t j, wide sum) {
        while (true) {
            d_block[b * taps + j].set(a * taps + i, sum);
            d_block[a * taps + i].set(b * taps + j, conjugate(sum));
            ++i;
            ++j;
            if (std::max(i, j) == taps) {
                return;
            }
            sum += product(0, i, j) - product(n, i, j);
        }
    };
    std::fill_n(d_scratch.begin(), 2 * taps, wide{});
    d_correlate(lines[a], lines[b], n, taps, d_scratch.data());
    for (std::size_t i = 0; i < taps; ++i) {
        walk(i, 0, d_scratch[i]);
    }
    if (a != b) {
        d_correlate(lines[b], lines[a], n, taps, &d_scratch[taps]);
        for (std::size_t j = 1; j < taps; ++j) {
            walk(0, j, conjugate(d_scratch[taps + j]));
        }
    }
}

template <class T>
void dense_gram<T>::multiply(vector v, vector out)
{
    const std::size_t size = d_block.size();
    for (std::size_t j = 0; j < size; ++j) {
        d_scratch[j] = conjugate(v[j]);
    }
    d_simd.combine(out, nullptr, {d_block.rows(), d_scratch.data(), size, 0}, size);
}

template <class T>
void dense_gram<T>::blend(std::size_t sum, double keep, double weight)
{
    for (std::size_t j = 0; j < d_block.size(); ++j) {
        const std::size_t top = top_of(j);
        const vector column = d_sums[sum][j] + top;
        if (keep > 0) {
            d_simd.scale(column, keep, d_block.size() - top);
        } else {
            column.clear(d_block.size() - top);
        }
        d_simd.add_scaled(column, weight, d_block[j] + top, d_block.size() - top);
    }
}

template <class T>
void dense_gram<T>::copy(std::size_t from, std::size_t to)
{
    for (std::size_t j = 0; j < d_block.size(); ++j) {
        d_sums[to][j].copy_from(d_sums[from][j], d_block.size());
    }
}

/// Brings each line to unit energy, so that the loading does not drown a faint one. Returns
/// whether there is anything to solve.
template <class T>
bool dense_gram<T>::balance(const simd::planes<wide>& matrix)
{
    const std::size_t size = matrix.size();
    const std::size_t taps = d_shape.taps;
    for (std::size_t first = 0; first < size; first += taps) {
        double energy = 0;
        for (std::size_t j = first; j < first + taps; ++j) {
            energy += std::real(matrix[j][j]) / static_cast<double>(taps);
        }
        std::fill_n(&d_gains[first], taps, energy);
    }
    const double least = faintest_line * *std::max_element(d_gains.begin(), d_gains.end());
    if (!(least > 0)) {
        return false;
    }
    for (double& gain : d_gains) {
        gain = 1 / std::sqrt(std::max(gain, least));
    }
    for (std::size_t j = 0; j < size; ++j) {
        const vector from = matrix[j];
        const vector to = d_balanced[j];
        const double own = d_gains[j];
        for (std::size_t i = j; i < size; ++i) {
            to.set(i, from[i] * (own * d_gains[i]));
        }
    }
    return true;
}

template <class T>
void dense_gram<T>::solve(std::size_t sum, vector gradient, vector step)
{
    const std::size_t size = d_block.size();
    step.clear(simd::round_up(size, simd::max_lanes));
    if (balance(d_sums[sum]) && std::isfinite(d_cholesky.factor_at_least(d_balanced, loading))) {
        for (std::size_t i = 0; i < size; ++i) {
            step.set(i, gradient[i] * d_gains[i]);
        }
        d_cholesky.solve(step);
        for (std::size_t i = 0; i < size; ++i) {
            step.set(i, step[i] * d_gains[i]);
        }
    }
    gradient.clear(size);
}

template class dense_gram<float>;
template class dense_gram<std::complex<float>>;

} // namespace gr::ortho::cancel
