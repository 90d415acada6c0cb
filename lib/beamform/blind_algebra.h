// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the blind beamformer's methods share: their shapes, and a little linear algebra.

#include "dsp/cholesky.h"
#include "dsp/covariance.h"

#include <vector>

namespace gr::ortho::blind
{

using sample = std::complex<float>;
using complex = std::complex<double>;
using weight_vector = std::vector<complex>;
using sample_rows = simd::planes<sample>;
/// Hermitian. Its rows hold its columns: [j][i] is the mean of x_i conj(x_j).
using matrix = simd::planes<complex>;

struct shape {
    std::size_t inputs;
    std::size_t taps;

    std::size_t size() const { return inputs * taps; }
    std::size_t latency() const { return (taps - 1) / 2; }
    std::size_t centre_tap(std::size_t input) const { return input * taps + latency(); }
    /// The snapshots between updates. With 8 for each weight, one batch alone gives weights that
    /// are within 0.6 dB of the best (Reed, Mallett and Brennan's rule).
    std::size_t batch() const { return simd::round_up(8 * size(), 64); }
    /// The weights that pass one input unchanged.
    weight_vector passing(std::size_t input) const
    {
        weight_vector w(size());
        w[centre_tap(input)] = 1;
        return w;
    }
};

inline double decibels(double power_ratio) { return 10 * std::log10(power_ratio); }

/// a^H R b, over as many entries as `a` has.
complex correlation(const matrix& r, const weight_vector& a, const weight_vector& b);
/// w^H R w
inline double output_power(const matrix& r, const weight_vector& w)
{
    return correlation(r, w, w).real();
}

/// mean <- mean + share (next - mean)
void blend(matrix& mean, const matrix& next, double share);

/// Moves the unit vector `u` toward the principal eigenvector of S R S, where S is the diagonal
/// `scale`, by power iteration. Returns the eigenvalue. `work` is as long as `u`.
double refine_principal(const matrix& r, const std::vector<double>& scale, weight_vector& u,
                        weight_vector& work);

/// The covariance of one stretch of samples.
class sample_covariance
{
public:
    explicit sample_covariance(std::size_t size) : d_sum(size, 1), d_mean(size, size) {}

    const matrix& of(const simd::split<sample>* rows, std::size_t n)
    {
        d_sum.clear();
        d_sum.add(rows, 0, n, 1);
        d_sum.mean(d_mean, 1);
        return d_mean;
    }

private:
    covariance<sample> d_sum;
    matrix d_mean;
};

/// Least squares from the normal equations. Each regressor is scaled to unit power first, so that
/// the result does not depend on the receivers' gains.
class regression
{
public:
    explicit regression(std::size_t size);

    /// Prepares to regress on those of the leading entries of `r` for which `is_used` is true.
    void factor(const matrix& r, const std::vector<bool>& is_used);
    /// w = R^-1 cross, with zeros for the entries that are unused or silent.
    void solve(simd::split<complex> cross, weight_vector& w);

private:
    cholesky<complex> d_factor;
    matrix d_scaled;
    simd::planes<complex> d_solution;
    std::vector<double> d_scale;
};

} // namespace gr::ortho::blind
