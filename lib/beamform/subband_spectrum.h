// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/subband_loops.h"
#include "dsp/hermitian_eigen.h"
#include "dsp/input_guard.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::ortho
{

/// Some of the sensors. Unlike a vector's, its copy can grow without allocating.
struct sensor_list {
    std::array<std::size_t, max_inputs> indices{};
    std::size_t count = 0;

    std::size_t size() const { return count; }
    std::size_t operator[](std::size_t i) const { return indices[i]; }
    const std::size_t* begin() const { return indices.data(); }
    const std::size_t* end() const { return begin() + count; }
};

/// One bin of the covariances, over the sensors that are alive.
struct bin_covariance {
    const wide_bins* triangle;
    const sensor_list* sensors;
    std::size_t bin;
    double frames; ///< how many the sums hold

    std::size_t size() const { return sensors->size(); }
    /// The mean of x_i conj(x_j), for j <= i.
    std::complex<double> operator()(std::size_t i, std::size_t j) const
    {
        return triangle[triangle_index((*sensors)[i], (*sensors)[j])][bin] / frames;
    }
    /// v^H R v
    double power_along(wide_bins v) const
    {
        double sum = 0;
        for (std::size_t i = 0; i < size(); ++i) {
            for (std::size_t j = 0; j <= i; ++j) {
                sum += (i == j ? 1 : 2) * times(times(std::conj(v[i]), (*this)(i, j)), v[j]).real();
            }
        }
        return sum;
    }
};

/// A bin's eigenvectors and eigenvalues, parted into sources and noise.
class subband_spectrum
{
public:
    explicit subband_spectrum(std::size_t sensors)
        : d_eigen(sensors), d_matrix(sensors, sensors), d_powers(sensors)
    {
    }

    /// False if the bin is empty.
    bool decompose(const bin_covariance& r)
    {
        d_size = r.size();
        double trace = 0;
        for (std::size_t j = 0; j < d_size; ++j) {
            trace += r(j, j).real();
            for (std::size_t i = j; i < d_size; ++i) {
                d_matrix[j].set(i, r(i, j));
            }
        }
        if (trace < empty_below) {
            return false;
        }
        d_eigen.decompose(d_matrix, d_size);
        for (std::size_t i = 0; i < d_size; ++i) {
            d_powers[i] = std::max(d_eigen.value(i), dynamic_range * trace);
        }
        // The eigenvalues of white noise lie within (1 -+ q)^2 of its power (Marchenko and Pastur).
        const double q = std::min(std::sqrt(static_cast<double>(d_size) / r.frames), 0.7);
        const double threshold = margin * std::pow((1 + q) / (1 - q), 2) * noise();
        for (d_sources = 0; d_powers[d_sources] > threshold;) {
            ++d_sources;
        }
        return true;
    }

    /// Gives the noise's eigenvalues their mean. Their spread is chance, and only costs SINR.
    void level_noise()
    {
        double* first = &d_powers[d_sources];
        const std::size_t count = d_size - d_sources;
        std::fill_n(first, count,
                    std::accumulate(first, first + count, 0.0) / static_cast<double>(count));
    }

    std::size_t size() const { return d_size; }
    /// At most size() - 1.
    std::size_t sources() const { return d_sources; }
    /// The largest comes first.
    double power(std::size_t i) const { return d_powers[i]; }
    double noise() const { return d_powers[d_size - 1]; }
    wide_bins vector(std::size_t i) const { return d_eigen.vector(i); }

private:
    static constexpr double empty_below = 1e-60;
    // Further down lies the rounding of single-precision samples.
    static constexpr double dynamic_range = 1e-10;
    // Allows for sensors whose noise differs by a decibel.
    static constexpr double margin = 1.3;

    hermitian_eigen d_eigen;
    simd::planes<std::complex<double>> d_matrix;
    std::vector<double> d_powers;
    std::size_t d_size = 0;
    std::size_t d_sources = 0;
};

} // namespace gr::ortho
