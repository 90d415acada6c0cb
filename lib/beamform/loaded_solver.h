// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/householder.h"
#include "dsp/cholesky.h"
#include "dsp/covariance.h"

namespace gr::ortho
{

/// Solves (R_L + loading I) free = -r in the Householder domain, with the least loading that
/// keeps ||free||^2 within a bound.
template <class T>
class loaded_solver
{
public:
    using wide = wide_t<T>;

    explicit loaded_solver(std::size_t size);

    /// `free` comes in as the present weights. An infinite `bound` gives plain matrix inversion.
    void solve(covariance<T>& statistics, double forgetting, const householder<T>& basis,
               double bound, simd::split<wide> free);

    /// The columns of the upper triangular S with S S^H = (scale (R_L + loading I))^-1, for the
    /// last solve and its least loading.
    void inverse_root(double scale, simd::planes<wide>& root);

    void reset() { d_loading = 0; }

private:
    double output_power(const householder<T>& basis, simd::split<wide> free);
    double norm(simd::split<wide> v) const { return std::real(d_simd.dot(v, v, d_free)); }

    simd::primitives<wide> d_simd = simd::primitives<wide>::get();
    simd::planes<wide> d_matrix; // Q R Q^H
    cholesky<wide> d_cholesky;   // of R_L + loading I
    simd::planes<wide> d_vectors;
    std::vector<wide> d_factors;
    std::size_t d_fixed = 0;
    std::size_t d_free = 0;
    double d_least_loading = 0;
    double d_loading = 0; // the last one that the bound called for: the next search starts there
};

} // namespace gr::ortho
