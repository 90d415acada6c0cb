// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/cholesky.h"

namespace gr::ortho
{

/// Least squares, in blocks, of a desired signal on the delay lines of several inputs:
///
///     d(t) ~ the sum over inputs c and lags k of w[c][k] x_c(t - k)
///
/// The regressors are shifts of each other, so a block costs (inputs + 1) x taps products a sample
/// and not taps^2. Taps are listed by input, then lag. T is float or its complex; products are
/// summed in T over short runs, and kept in double.
template <class T>
class normal_equations
{
public:
    using wide = wide_t<T>;

    /// `orders` has each input's number of taps.
    explicit normal_equations(const std::vector<std::size_t>& orders);

    std::size_t size() const { return d_size; }

    /// Multiplies the sums by `decay`, and adds the instants 0 to n - 1. Each input is read from
    /// instant 1 - order on. Blocks need not follow each other.
    void add(const simd::split<T>* inputs, simd::split<T> desired, std::size_t n, double decay);
    void clear();

    /// Writes size() taps. `loading` is added to the diagonal, as a share of its mean; under 1e-6
    /// it may have to be raised. Returns false, and leaves the taps, if there is nothing to solve.
    bool solve(wide* taps, double loading);

    /// a^H R b: the weighted sum of conj(a's output) times b's output.
    wide product(const wide* a, const wide* b) const;

    /// sums[k] += the sum over t < n of conj(x[t - k]) y[t], for k < lags.
    using correlator = void (*)(simd::split<T> x, simd::split<T> y, std::size_t n, std::size_t lags,
                                wide* sums);
    static correlator get_correlator();

private:
    void add_diagonals(const simd::split<T>* inputs, std::size_t a, std::size_t b, std::size_t n,
                       double decay);

    correlator d_correlate = get_correlator();
    std::vector<std::size_t> d_orders;
    std::vector<std::size_t> d_offsets; // of each input's taps
    std::size_t d_size;
    simd::planes<wide> d_matrix; // R by columns; only the lower triangle is kept
    std::vector<wide> d_cross;
    std::vector<wide> d_sums;
    simd::planes<wide> d_solution;
    cholesky<wide> d_cholesky;
};

} // namespace gr::ortho
