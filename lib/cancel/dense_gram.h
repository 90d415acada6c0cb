// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancel/loops.h"
#include "cancel/shape.h"
#include "dsp/normal_equations.h"

namespace gr::ortho::cancel
{

/// The matrices X^H X of the latest block and of several weighted sums of blocks, kept whole and
/// solved by Cholesky's method. Vectors list their taps by line, then lag.
template <class T>
class dense_gram
{
public:
    using wide = wide_t<T>;
    using vector = simd::split<wide>;

    dense_gram(const shape& sizes, std::size_t sums);

    /// Takes a block, whose lines and error have no mean, and writes X^H error.
    void measure(const simd::split<T>* lines, simd::split<T> error, std::size_t n, vector gradient);
    /// out = the block's matrix times v
    void multiply(vector v, vector out);
    /// sum = keep sum + weight block
    void blend(std::size_t sum, double keep, double weight);
    void copy(std::size_t from, std::size_t to);
    /// Solves (sum + a small loading) step = gradient, and leaves in `gradient` what is unsolved.
    void solve(std::size_t sum, vector gradient, vector step);

private:
    void fill_diagonals(const simd::split<T>* lines, std::size_t a, std::size_t b, std::size_t n);
    bool balance(const simd::planes<wide>& matrix);

    simd::primitives<wide> d_simd = simd::primitives<wide>::get();
    loops<T> d_loops = loops<T>::get();
    typename normal_equations<T>::correlator d_correlate = normal_equations<T>::get_correlator();
    shape d_shape;
    simd::planes<wide> d_block;             // by columns
    std::vector<simd::planes<wide>> d_sums; // only their lower triangles are kept up
    simd::planes<wide> d_balanced;
    std::vector<double> d_gains; // that balance each regressor
    std::vector<wide> d_scratch;
    simd::planes<wide> d_totals; // of each regressor over the block
    cholesky<wide> d_cholesky;
};

} // namespace gr::ortho::cancel
