// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/hermitian_eigen.h"
#include "dsp/input_guard.h"

namespace gr::ortho
{

/// The sensors' covariance, split into the eigenvectors that hold sources and those of the noise.
class source_subspace
{
public:
    using complex = std::complex<double>;

    explicit source_subspace(std::size_t sensors);

    /// `covariance` is the mean over that many snapshots. Eigenvectors are zero on `excluded`.
    void decompose(const simd::planes<complex>& covariance, double snapshots, input_set excluded);

    /// The sensors that are in use, which is also the number of eigenvectors.
    std::size_t size() const { return d_size; }
    const simd::split<complex>* vectors() const { return d_vectors.rows(); }
    /// The eigenvalues, largest first, with those of the noise replaced by their mean.
    double power(std::size_t i) const { return i < d_above_noise ? d_values[i] : d_noise; }
    double noise() const { return d_noise; }

    /// How many eigenvalues stand out from the least. Unequal noise adds to them.
    std::size_t above_noise() const { return d_above_noise; }
    /// How many come before the last wide gap, and so are sources for certain.
    std::size_t strong() const { return d_strong; }
    /// Whether eigenvector i lies almost wholly on one sensor.
    bool is_one_sensor(std::size_t i) const;

    /// Takes the eigenvectors from `first` on as the place where no source is.
    void watch(std::size_t first);
    std::size_t watched() const { return d_watched; }
    /// The power that a later covariance has gained there, summed over the eigenvectors, each in
    /// units of its own eigenvalue.
    double growth(const simd::planes<complex>& covariance) const;

private:
    simd::primitives<complex> d_simd = simd::primitives<complex>::get();
    hermitian_eigen d_eigen;
    simd::planes<complex> d_compact; // the covariance of the sensors in use
    simd::planes<complex> d_vectors;
    simd::planes<complex> d_watch; // the sum of e e^H / lambda over the watched eigenvectors
    std::vector<double> d_values;
    std::size_t d_size = 0;
    std::size_t d_above_noise = 0;
    std::size_t d_strong = 0;
    std::size_t d_watched = 0;
    double d_noise = 0;
    double d_watched_power = 0;
};

} // namespace gr::ortho
