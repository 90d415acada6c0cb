// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The signal subspace of a covariance whose noise may differ from sensor to sensor.

#include "beamform/direction_manifold.h"

namespace gr::ortho
{

/// A Hermitian matrix by columns.
using sensor_covariance = std::vector<wavefront>;

/// The eigenvalues, largest first, and eigenvectors of W R W, with W = diag(weights). A sensor of
/// weight 0 is left out: it adds no eigenvalue, and its entry in each vector is 0.
struct eigenbasis {
    eigenbasis(const sensor_covariance& matrix, std::vector<double> its_weights);

    /// The mean of the eigenvalues after the first `rank`.
    double noise(std::size_t rank) const;

    std::vector<double> weights;
    std::vector<double> values;
    std::vector<wavefront> vectors;
};

struct signal_subspace {
    eigenbasis basis; ///< weighted so that the noise is equal on all sensors
    std::size_t rank; ///< coherent sources share one dimension
    double snapshots;
    double margin; ///< by which its eigenvalues pass the noise, as a ratio
};

/// The least rank at which the rest of the covariance is uncorrelated noise, to within `margin`,
/// a ratio of powers. `alive` is 1 for each of two or more sensors to use, and 0 for the others.
signal_subspace find_signal_subspace(const sensor_covariance& matrix,
                                     const std::vector<double>& alive, double snapshots,
                                     double margin, std::size_t max_rank);

/// Forward-backward spatial smoothing, for an evenly spaced line. It covers the first subarray.
eigenbasis smoothed_basis(const sensor_covariance& matrix, std::size_t subarrays);

} // namespace gr::ortho
