// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancel/loops.h"
#include "cancel/shape.h"
#include "dsp/transform.h"

namespace gr::ortho::cancel
{

/// What dense_gram does, for long filters: the matrices are block Toeplitz, are kept as spectra,
/// and are solved by preconditioned conjugate gradients.
///
/// A Toeplitz matrix counts rows at a block's edges that the block does not have. The gradient
/// is exact, so these rows only shorten the steps, and do not move the solution. The lines are
/// faded in and out, or the edges would fill the empty bands of an oversampled reference and
/// stall the taps near them.
template <class T>
class toeplitz_gram
{
public:
    using wide = wide_t<T>;
    using vector = simd::split<wide>;

    toeplitz_gram(const shape& sizes, std::size_t sums);

    /// The error is not read in the last ramp() samples.
    void measure(const simd::split<T>* lines, simd::split<T> error, std::size_t n, vector gradient);
    void multiply(vector v, vector out) { apply(d_block, v, out); }
    void blend(std::size_t sum, double keep, double weight);
    void copy(std::size_t from, std::size_t to);
    void solve(std::size_t sum, vector gradient, vector step);

private:
    /// A spectrum for each pair of lines, then a smoothed one for each line, all times `scale`.
    struct matrix {
        simd::planes<bin> spectra;
        double scale = 0;
    };

    void measure_pair(std::size_t a, std::size_t b);
    void apply(const matrix& by, vector v, vector out);
    void prepare_preconditioner(const matrix& of);
    void precondition(vector v, vector out);
    double to_spectra(vector v);
    void from_spectrum(double factor, vector out);

    simd::primitives<wide> d_simd = simd::primitives<wide>::get();
    simd::primitives<bin> d_bins = simd::primitives<bin>::get();
    loops<T> d_loops = loops<T>::get();
    shape d_shape;
    transform<T> d_long;  // holds a block
    transform<T> d_short; // holds every lag
    std::vector<float> d_ramp;
    simd::planes<bin> d_long_spectra;  // each line's, the error's, and a product
    simd::planes<bin> d_short_spectra; // each line's, and a product
    simd::planes<bin> d_preconditioner;
    std::vector<double> d_loadings;
    matrix d_block;
    std::vector<matrix> d_sums;
    simd::planes<wide> d_vectors;
};

} // namespace gr::ortho::cancel
