// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/direction_subspace.h"

#include "dsp/hermitian_eigen.h"

#include <numeric>

namespace gr::ortho
{
namespace
{

// The covariance is summed in float, so what lies 60 dB under its trace is rounding. Loading the
// diagonal by that much gives a noiseless input a noise floor.
constexpr double rounding_floor = 1e-6;

// How far one sensor's noise may be from the sensors' geometric mean, as a ratio of powers. With
// few dimensions of noise left, unequal noise could explain a real source away, so it gets less.
constexpr double wide_noise_spread = 4;
constexpr double narrow_noise_spread = 1.6;
constexpr int noise_iterations = 8;

// The largest noise eigenvalue may be this much further from the least than from their mean.
constexpr double noise_tilt = 1.6;

/// The eigenvalues of `size` channels of noise lie within (1 +- scatter)^2 of their mean. These are
/// the edges of the Marchenko-Pastur law, moved out to cover what small matrices do by chance.
double scatter(std::size_t size, double snapshots)
{
    return (std::sqrt(static_cast<double>(size)) + 1) / std::sqrt(snapshots);
}

/// Whether the eigenvalues after the first `rank` are as level as those of noise.
bool rest_is_noise(const eigenbasis& basis, std::size_t rank, double snapshots, double margin)
{
    const double reach = scatter(basis.values.size() - rank, snapshots);
    const double top = basis.values[rank] / (margin * std::pow(1 + reach, 2));
    // Many equal sources raise the mean with them, and only the least eigenvalue gives them away.
    return top <= basis.noise(rank) &&
           top * std::pow(std::max(0.0, 1 - reach), 2) <= noise_tilt * basis.values.back();
}

/// One step of maximum-likelihood factor analysis. At its solution, the noise eigenvalues average
/// to the same on every sensor when each is weighted by its eigenvector's share of that sensor.
std::vector<double> reweighted(const eigenbasis& basis, std::size_t rank, double spread)
{
    std::vector<double> weights = basis.weights;
    double mean_log = 0;
    for (std::size_t m = 0; m < weights.size(); ++m) {
        double power = 0;
        double share = 0;
        for (std::size_t i = rank; i < basis.values.size(); ++i) {
            power += basis.values[i] * power_of(basis.vectors[i][m]);
            share += power_of(basis.vectors[i][m]);
        }
        if (weights[m] > 0) {
            weights[m] *= power > 0 ? std::sqrt(basis.noise(rank) * share / power) : 1;
            mean_log += std::log(weights[m]) / static_cast<double>(basis.values.size());
        }
    }
    const double limit = std::sqrt(spread);
    for (double& weight : weights) {
        weight = weight > 0 ? std::clamp(weight / std::exp(mean_log), 1 / limit, limit) : 0;
    }
    return weights;
}

} // namespace

eigenbasis::eigenbasis(const sensor_covariance& matrix, std::vector<double> its_weights)
    : weights(std::move(its_weights))
{
    std::vector<std::size_t> used;
    double trace = 0;
    for (std::size_t m = 0; m < weights.size(); ++m) {
        if (weights[m] > 0) {
            used.push_back(m);
            trace += weights[m] * weights[m] * matrix[m][m].real();
        }
    }
    const std::size_t size = used.size();
    simd::planes<std::complex<double>> scaled(size, size);
    for (std::size_t j = 0; j < size; ++j) {
        for (std::size_t i = 0; i < size; ++i) {
            scaled[j].set(i, weights[used[j]] * weights[used[i]] * matrix[used[j]][used[i]]);
        }
    }
    hermitian_eigen eigen(size);
    eigen.decompose(scaled, size);
    vectors.assign(size, wavefront(weights.size()));
    for (std::size_t j = 0; j < size; ++j) {
        values.push_back(std::max(0.0, eigen.value(j)) + rounding_floor * trace);
        for (std::size_t i = 0; i < size; ++i) {
            vectors[j][used[i]] = eigen.vector(j)[i];
        }
    }
}

double eigenbasis::noise(std::size_t rank) const
{
    return std::accumulate(values.begin() + static_cast<std::ptrdiff_t>(rank), values.end(), 0.0) /
           static_cast<double>(values.size() - rank);
}

signal_subspace find_signal_subspace(const sensor_covariance& matrix,
                                     const std::vector<double>& alive, double snapshots,
                                     double margin, std::size_t max_rank)
{
    const eigenbasis plain(matrix, alive);
    const std::size_t size = plain.values.size();

    // Noise alone has the identity for its correlation matrix, however unequal it is.
    std::vector<double> levelling = alive;
    for (std::size_t m = 0; m < alive.size(); ++m) {
        levelling[m] = alive[m] > 0 ? 1 / std::sqrt(matrix[m][m].real()) : 0;
    }
    if (rest_is_noise({matrix, levelling}, 0, snapshots, margin)) {
        return {plain, 0, snapshots, margin};
    }

    max_rank = std::min(max_rank, size - 1);
    for (std::size_t rank = 1; rank < max_rank; ++rank) {
        // The noise subspace gives (size - rank)^2 real equations for `size` unknown powers.
        const bool is_determined = (size - rank) * (size - rank) > size + 1;
        const double spread = is_determined ? wide_noise_spread : narrow_noise_spread;
        const double most = margin * std::pow(spread * (1 + scatter(size - rank, snapshots)), 2);
        if (plain.values[rank] > most * plain.noise(rank + 1)) {
            continue; // no noise within the spread reaches so high
        }
        eigenbasis basis = plain;
        for (int turn = 0; turn < noise_iterations; ++turn) {
            basis = eigenbasis(matrix, reweighted(basis, rank, spread));
            // Two steps take most of the bias out of the bearings, even if the test passed sooner.
            if (turn > 0 && rest_is_noise(basis, rank, snapshots, margin)) {
                return {basis, rank, snapshots, margin};
            }
        }
        if (rest_is_noise(plain, rank, snapshots, margin)) {
            return {plain, rank, snapshots, margin};
        }
    }
    return {plain, max_rank, snapshots, margin};
}

eigenbasis smoothed_basis(const sensor_covariance& matrix, std::size_t subarrays)
{
    const std::size_t last = matrix.size() - 1;
    const std::size_t size = matrix.size() - subarrays + 1;
    sensor_covariance sum(matrix.size(), wavefront(matrix.size()));
    std::vector<double> weights(matrix.size());
    for (std::size_t j = 0; j < size; ++j) {
        weights[j] = 1;
        for (std::size_t i = 0; i < size; ++i) {
            for (std::size_t shift = 0; shift < subarrays; ++shift) {
                sum[j][i] += matrix[j + shift][i + shift] +
                             std::conj(matrix[last - j - shift][last - i - shift]);
            }
        }
    }
    return {sum, weights};
}

} // namespace gr::ortho
