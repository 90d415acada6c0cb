// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/look_model.h"
#include "beamform/source_subspace.h"

namespace gr::ortho
{

/// Finds the wanted signal's true signature among the sources that the covariance shows. With it
/// the beam needs no bound on its weights: pointing errors, sensor errors and reflections are all
/// part of the signature, so nothing is gained by cancelling the signal.
///
/// 1. The sources' subspace is explained by one candidate after another, each time the one that
///    fits what is left best (RAP-MUSIC; Mosher and Leahy, 1999). The look direction is favoured.
/// 2. If it is never taken, every source is an interferer and the signal is under the noise.
/// 3. Otherwise its projection on the subspace is the signature, but for what it has of the other
///    sources. Whitened signatures are orthogonal, and a weaker source's is known better, so it is
///    made orthogonal to the weaker ones.
class signature_estimator
{
public:
    using complex = std::complex<double>;

    enum class finding {
        under_noise, ///< signature() is the nominal one
        found,
        unclear, ///< with no geometry, a source is partly like the nominal signature
    };

    explicit signature_estimator(look_model model);

    const look_model& model() const { return d_model; }

    finding estimate(const source_subspace& space, const simd::planes<complex>& covariance);
    /// For a user who knows that the signal is under the noise.
    finding assume_under_noise(const source_subspace& space);

    /// As long as the nominal one.
    simd::split<complex> signature() const { return d_signature[0]; }
    std::size_t sources() const { return d_sources; }
    /// Known when the signal was found, and there is a geometry.
    std::optional<direction> signal_direction() const { return d_direction; }
    /// If it was not found: how like the look direction the nearest source is, from 0 to 1.
    double nearest_likeness() const { return d_likeness; }

private:
    struct source {
        std::size_t candidate;
        double misfit;      // for each eigenvector of the noise
        double uncertainty; // of its whitened signature
    };

    void find_weak_sensors(const source_subspace& space, const simd::planes<complex>& covariance);
    void project(const source_subspace& space, std::size_t eigenvectors, std::size_t count);
    std::size_t eigenvectors_holding_look(const source_subspace& space);
    finding decide_without_geometry(const source_subspace& space, std::size_t holding);
    std::optional<std::size_t> explain(const source_subspace& space);
    std::optional<std::size_t> source_beside_look();
    void separate(const source_subspace& space, std::size_t wanted, std::size_t holding);
    void whiten(const source_subspace& space, std::size_t candidate, simd::split<complex> to) const;
    void use_nominal();
    void normalize();

    simd::primitives<complex> d_simd = simd::primitives<complex>::get();
    simd::primitives<double> d_real = simd::primitives<double>::get();
    look_model d_model;
    std::size_t d_sensors;
    std::vector<double> d_gains;         // 1, but for a sensor that hears the sources weakly
    simd::planes<double> d_norms;        // squared, of the candidates with those gains
    simd::planes<complex> d_coordinates; // a row for each eigenvector, a column for each candidate
    simd::planes<complex> d_unexplained; // the same, less the sources taken; and a spare row
    simd::planes<double> d_shares;       // of each candidate: outside the subspace; unexplained
    simd::planes<complex> d_whitened;    // a row for each source
    simd::planes<complex> d_signature;
    std::vector<complex> d_factors;
    std::vector<double> d_numbers;
    std::vector<source> d_taken;
    std::size_t d_sources = 0;
    double d_likeness = 0;
    std::optional<direction> d_direction;
};

} // namespace gr::ortho
