// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/subband_solver.h"

namespace gr::ortho
{
namespace
{

// A neighbour's source is worth a full null from this far over the noise.
constexpr double strong_above = 10;
// It is shared if this bin and the other neighbour have at least this much of its power.
constexpr double shared_above = 0.25;
// A null that raises the noise by more is on the signal's own leakage, or too near it.
constexpr double max_noise_rise = 1.5;

} // namespace

subband_solver::subband_solver(const subband_layout& layout)
    : d_spectrum(layout.positions.size()), d_neighbour(d_spectrum), d_signature(layout),
      d_constraint(1, layout.positions.size()), d_weights(d_constraint),
      d_nulls(layout.positions.size(), layout.positions.size()), d_trial(d_constraint)
{
}

std::optional<subband_solver::verdict> subband_solver::solve(const problem& bin)
{
    if (!d_spectrum.decompose(bin.covariance)) {
        return std::nullopt;
    }
    const sensor_list& sensors = *bin.covariance.sensors;
    const std::size_t size = sensors.size();
    const std::size_t k = bin.covariance.bin;

    verdict found;
    d_constraint.clear();
    found.has_signal = d_signature.find(d_spectrum, sensors, bin.frequency, d_constraint[0]);
    for (std::size_t i = 0; !found.has_signal && i < size; ++i) {
        complex sum = 0;
        for (std::size_t m = 0; m < size; ++m) {
            sum += times(std::conj(d_spectrum.vector(i)[m]), bin.look[sensors[m]][k]);
        }
        d_constraint[0].set(i, sum);
    }
    d_spectrum.level_noise();

    const double least_norm = 1 / d_simd.dot(d_constraint[0], d_constraint[0], size).real();
    d_max_norm = bin.norm_limit > 0 ? bin.norm_limit * least_norm : HUGE_VAL;
    if (weigh(0) > d_max_norm) {
        const double unlimited = output_power();
        load_to(d_max_norm);
        found.is_limited = output_power() > 2 * unlimited;
    }
    found.power = output_power();
    return found;
}

void subband_solver::write(const bin_covariance& where, const wide_bins* weights) const
{
    const std::size_t size = where.size();
    for (std::size_t m = 0; m < size; ++m) {
        complex sum = 0;
        for (std::size_t i = 0; i < size; ++i) {
            sum += times(d_spectrum.vector(i)[m], d_weights[0][i]);
        }
        weights[(*where.sensors)[m]].set(where.bin, sum);
    }
}

/// Solves with `loading` added to each eigenvalue, and returns |w|^2.
double subband_solver::weigh(double loading)
{
    const std::size_t size = d_spectrum.size();
    double gain = 0;
    double norm = 0;
    for (std::size_t i = 0; i < size; ++i) {
        const double inverse = (d_spectrum.noise() + loading) / (d_spectrum.power(i) + loading);
        d_weights[0].set(i, inverse * d_constraint[0][i]);
        gain += inverse * power_of(d_constraint[0][i]);
        norm += power_of(d_weights[0][i]);
    }
    d_simd.scale(d_weights[0], 1 / gain, size);
    return norm / (gain * gain);
}

/// |w|^2 falls as the loading grows, so bisect its logarithm.
void subband_solver::load_to(double max_norm)
{
    constexpr int steps = 12; // leave under 2% of the widest range
    constexpr double beyond = 1e4;
    double low = d_spectrum.noise() / beyond;
    double high = d_spectrum.power(0) * beyond;
    for (int step = 0; step < steps; ++step) {
        const double middle = std::sqrt(low * high);
        (weigh(middle) > max_norm ? low : high) = middle;
    }
    weigh(high);
}

double subband_solver::output_power() const
{
    double sum = 0;
    for (std::size_t i = 0; i < d_spectrum.size(); ++i) {
        sum += d_spectrum.power(i) * power_of(d_weights[0][i]);
    }
    return sum;
}

/// Where the signal is strong, its chance correlation with a jammer and any error in its signature
/// make the null shallow. A jammer that is wider than the signal is seen alone in the bins on both
/// sides, so its null is taken from there. Dividing by the eigenvalues' roots turns these further
/// constraints into a plain projection.
void subband_solver::null_shared_interferers(const neighbours& both)
{
    if (!d_neighbour.decompose(both[0])) {
        return;
    }
    const std::size_t size = d_spectrum.size();
    // Weights along the noise's eigenvectors could only undo the nulls, so they are made as dear
    // as those along the weakest source's.
    const double floor = d_spectrum.power(std::max<std::size_t>(d_spectrum.sources(), 1) - 1);
    const auto whiten = [&](wide_bins from, wide_bins to) {
        for (std::size_t i = 0; i < size; ++i) {
            to.set(i, from[i] / std::sqrt(std::max(d_spectrum.power(i), floor)));
        }
    };
    const auto squared = [&](wide_bins v) { return d_simd.dot(v, v, size).real(); };
    const auto remove = [&](wide_bins unit, wide_bins from) {
        d_simd.add_scaled(from, -d_simd.dot(unit, from, size), unit, size);
    };
    d_nulls.clear();
    d_trial.clear();
    const wide_bins trial = d_trial[0];
    whiten(d_constraint[0], trial);

    std::size_t count = 0;
    for (std::size_t j = 0; j < d_neighbour.sources(); ++j) {
        const wide_bins source = d_neighbour.vector(j);
        const double least = shared_above * d_neighbour.power(j);
        const wide_bins null = d_nulls[count];
        double inverse = 0;
        for (std::size_t i = 0; i < size; ++i) {
            null.set(i, d_simd.dot(d_spectrum.vector(i), source, size));
            inverse += power_of(null[i]) / d_spectrum.power(i);
        }
        // 1 / (v^H R^-1 v) is the most power that R can hold of a source with signature v.
        if (d_neighbour.power(j) < strong_above * d_neighbour.noise() || 1 / inverse < least ||
            both[1].power_along(source) < least) {
            continue;
        }
        whiten(null, null);
        for (std::size_t earlier = 0; earlier < count; ++earlier) {
            remove(d_nulls[earlier], null);
        }
        d_simd.scale(null, 1 / std::sqrt(squared(null)), size);
        remove(null, trial);
        ++count;
    }
    const double gain = squared(trial);
    whiten(trial, trial);
    // With as many sources as sensors this bin's least eigenvalue is a source, which the present
    // weights let in as if it were noise.
    const double present =
        squared(d_weights[0]) * std::max(d_spectrum.noise() / d_neighbour.noise(), 1.0);
    if (count > 0 &&
        squared(trial) < std::min(d_max_norm, max_noise_rise * present) * gain * gain) {
        d_simd.scale(trial, 1 / gain, size);
        d_weights[0].copy_from(trial, size);
    }
}

} // namespace gr::ortho
