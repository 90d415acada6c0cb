// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/source_subspace.h"

#include <array>
#include <cmath>
#include <numeric>

namespace gr::ortho
{
namespace
{

// The products are summed in float, so eigenvalues under this share of the power are rounding.
constexpr double rounding_floor = 1e-7;
// A signal that adds less than this to an eigenvalue loses nothing to self-cancellation.
constexpr double least_rise = 1.3;
// Receivers' noise differs by a few dB, so only a gap of 6 dB is sure to end the sources.
constexpr double wide_gap = 4;
constexpr double one_sensor_share = 0.7;

} // namespace

source_subspace::source_subspace(std::size_t sensors)
    : d_eigen(sensors), d_compact(sensors, sensors), d_vectors(sensors, sensors),
      d_watch(sensors, sensors), d_values(sensors)
{
}

void source_subspace::decompose(const simd::planes<complex>& covariance, double snapshots,
                                input_set excluded)
{
    std::array<std::size_t, max_inputs> used{};
    double trace = 0;
    d_size = 0;
    for (std::size_t m = 0; m < d_vectors.size(); ++m) {
        if (!excluded[m]) {
            used[d_size++] = m;
            trace += covariance[m][m].real();
        }
    }
    for (std::size_t j = 0; j < d_size; ++j) {
        for (std::size_t i = j; i < d_size; ++i) {
            d_compact[j].set(i, covariance[used[j]][used[i]]);
        }
    }
    d_eigen.decompose(d_compact, d_size);
    const auto size = static_cast<double>(d_size);
    d_vectors.clear();
    for (std::size_t j = 0; j < d_size; ++j) {
        d_values[j] = std::max(0.0, d_eigen.value(j)) + rounding_floor * trace / size + 1e-60;
        for (std::size_t i = 0; i < d_size; ++i) {
            d_vectors[j].set(used[i], d_eigen.vector(j)[i]);
        }
    }

    // White noise's sample eigenvalues spread by this much (Marchenko and Pastur).
    const double root = std::min(std::sqrt(size / snapshots), 0.7);
    const double threshold =
        least_rise * std::pow((1 + root) / (1 - root), 2) * d_values[d_size - 1];
    const auto begin = d_values.begin();
    const auto end = begin + static_cast<long>(d_size);
    const auto noise = std::find_if(begin, end - 1, [&](double x) { return x <= threshold; });
    d_above_noise = noise - begin;
    d_noise = std::accumulate(noise, end, 0.0) / static_cast<double>(end - noise);

    // A gap down to one quiet receiver is not the end of the sources.
    const bool ends_in_a_quiet_sensor = d_size > 2 && is_one_sensor(d_size - 1);
    d_strong = std::min(d_above_noise, d_size - (ends_in_a_quiet_sensor ? 2 : 1));
    while (d_strong > 0 && power(d_strong - 1) < wide_gap * power(d_strong)) {
        --d_strong;
    }
}

bool source_subspace::is_one_sensor(std::size_t i) const
{
    for (std::size_t m = 0; m < d_vectors.size(); ++m) {
        if (std::norm(d_vectors[i][m]) > one_sensor_share) {
            return true;
        }
    }
    return false;
}

void source_subspace::watch(std::size_t first)
{
    d_watch.clear();
    d_watched = d_size - first;
    d_watched_power = 0;
    for (std::size_t i = first; i < d_size; ++i) {
        d_watched_power += d_eigen.value(i) / d_values[i];
        for (std::size_t j = 0; j < d_watch.size(); ++j) {
            d_simd.add_scaled(d_watch[j], std::conj(d_vectors[i][j]) / d_values[i], d_vectors[i],
                              d_watch.size());
        }
    }
}

double source_subspace::growth(const simd::planes<complex>& covariance) const
{
    double power = 0;
    for (std::size_t j = 0; j < d_watch.size(); ++j) {
        power += d_simd.dot(d_watch[j], covariance[j], d_watch.size()).real();
    }
    return power - d_watched_power;
}

} // namespace gr::ortho
