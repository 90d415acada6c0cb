// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// From a signal subspace to the plane waves that span it.

#include "beamform/direction_subspace.h"

namespace gr::ortho
{

/// Finds the sources by MUSIC, or by subspace fitting if some are coherent. With `count` it gives
/// that many if it can, however badly they fit. Sets the manifold's weights to the subspace's.
bearings find_plane_waves(const signal_subspace& signal, array_manifold& manifold,
                          std::optional<std::size_t> count);

/// The MUSIC, Capon or Bartlett spectrum, for steering vectors that have the basis's weights.
class spatial_spectrum
{
public:
    spatial_spectrum(const std::string& method, eigenbasis basis, std::size_t rank);

    const std::vector<double>& weights() const { return d_basis.weights; }
    double power(const wavefront& steering) const;
    /// Rises and falls with the power, but has round peaks where that has sharp ones.
    double operator()(const wavefront& steering) const;

private:
    eigenbasis d_basis;
    std::vector<double> d_gains; // of each eigenvector in the quadratic form
    bool d_is_reciprocal;
};

/// Moves each source to the spectrum's peak above it. One with no peak of its own is dropped.
bearings moved_to_peaks(const bearings& sources, const spatial_spectrum& spectrum,
                        const array_manifold& manifold);

} // namespace gr::ortho
