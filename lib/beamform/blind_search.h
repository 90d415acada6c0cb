// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/blind_algebra.h"
#include "dsp/hermitian_eigen.h"

namespace gr::ortho::blind
{

/// 1 - mean(|y|)^2 / mean(|y|^2): 0 for a constant envelope, and this for Gaussian noise.
inline constexpr double noise_dispersion = 1 - M_PI / 4;

/// The envelope of a beam over some samples.
class envelope_meter
{
public:
    struct reading {
        double mean = 0;
        double power = 0;

        double dispersion() const { return power > 0 ? 1 - mean * mean / power : noise_dispersion; }
        /// The mean of (|y| - 1)^2.
        double error() const { return power - 2 * mean + 1; }
    };

    envelope_meter(std::size_t size, std::size_t capacity);

    /// Writes y / |y| to `limited`, which is aligned. n is a multiple of simd::max_lanes.
    reading measure(const sample_rows& x, const weight_vector& w, std::size_t n,
                    simd::split<sample> limited);

private:
    simd::primitives<sample> d_simd = simd::primitives<sample>::get();
    std::vector<sample> d_weights;
    std::vector<float> d_moduli;
};

/// a^H b
complex response(const weight_vector& a, const weight_vector& b);

/// Looks for signals of constant modulus in a record, by Agee's least-squares CMA: fit the beam to
/// y / |y|, again and again. It starts from each eigenvector, so it also finds the weak ones.
class modulus_search
{
public:
    explicit modulus_search(const shape& its_shape);

    std::size_t capacity() const { return d_capacity; }
    std::size_t recorded() const { return d_recorded; }
    void record(const sample_rows& batch);
    void clear() { d_recorded = 0; }

    struct source {
        weight_vector weights;
        double dispersion = noise_dispersion;
        double strength = 0; ///< the sum of its shares of each antenna's power
    };
    /// The signal to follow, or null if there is none. Jammers aside, that is the one that the
    /// `present` weights follow, or else the one with this `signature`, or else the steadiest.
    const source* find(const weight_vector* present, const weight_vector& signature,
                       double jammer_margin);
    /// Whether the last one found grew from `present`.
    bool is_present(const source* found) const { return found == d_sources.data(); }
    /// Of the record, with y / |y| for these weights as one more row.
    const matrix& covariance_with(const weight_vector& w);

private:
    void fit(const matrix& r, source& candidate);
    double whitened_power(const weight_vector& signature);
    void start_from_eigenvectors(const matrix& r);

    simd::primitives<sample> d_simd = simd::primitives<sample>::get();
    shape d_shape;
    std::size_t d_capacity;
    std::size_t d_recorded = 0;
    sample_rows d_record;
    sample_covariance d_covariance;
    envelope_meter d_meter;
    regression d_regression;
    std::vector<bool> d_all;
    simd::planes<complex> d_cross;
    matrix d_spatial;
    hermitian_eigen d_eigen;
    weight_vector d_matched;
    std::vector<source> d_sources; // the present one, then one for each eigenvector
};

} // namespace gr::ortho::blind
