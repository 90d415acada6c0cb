// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/signature_estimator.h"

#include <cmath>
#include <numeric>

namespace gr::ortho
{
namespace
{

// The constants come from `./dev trials arrays`. A misfit is the share of a candidate's power that
// lies outside the sources' subspace.

// Sensor errors of 0.5 dB and 5 degrees leave this misfit in a true plane wave.
constexpr double usual_misfit = 0.01;
// A smaller one is chance, and no better evidence.
constexpr double least_misfit = 0.002;
// The look direction is taken even if it fits this many times worse than another, because there are
// many others to fit by chance, and a reflection spoils its fit.
constexpr double look_preference = 3;
// That of a signal whose reflection is as strong as itself.
constexpr double worst_misfit = 0.5;
// Sensor errors also move the apparent direction. A source this like the look direction is in it.
constexpr double beside_look = 0.975;
// Another source's signature is trusted over the signal's only if it is this much more certain.
// With one eigenvector left for the noise, wrong directions fit well, so it takes more.
constexpr double trust_margin = 3;
constexpr double trust_margin_when_full = 30;
// In power, between two sources' signatures on a small array.
constexpr double usual_overlap = 0.5;
// In power, to the median sensor.
constexpr double weak_sensor = 0.25;

// With no geometry, nothing tells a reflection from a jammer near the beam. So the nominal
// signature has to be held almost wholly, and the last eigenvector has to take most of the rest.
constexpr double plain_misfit = 0.1;
constexpr double plain_rest = 0.25;

} // namespace

signature_estimator::signature_estimator(look_model model)
    : d_model(std::move(model)), d_sensors(d_model.nominal.size()), d_gains(d_sensors),
      d_norms(1, d_model.num_candidates), d_coordinates(d_sensors, d_model.num_candidates),
      d_unexplained(d_sensors + 1, d_model.num_candidates), d_shares(2, d_model.num_candidates),
      d_whitened(d_sensors, d_sensors), d_signature(1, d_sensors), d_factors(d_sensors),
      d_numbers(2 * d_sensors), d_taken(d_sensors)
{
}

signature_estimator::finding signature_estimator::assume_under_noise(const source_subspace& space)
{
    std::fill(d_gains.begin(), d_gains.end(), 1);
    d_sources = space.strong();
    use_nominal();
    return finding::under_noise;
}

signature_estimator::finding signature_estimator::estimate(const source_subspace& space,
                                                           const simd::planes<complex>& covariance)
{
    if (space.above_noise() == 0) {
        return assume_under_noise(space);
    }
    find_weak_sensors(space, covariance);
    use_nominal();
    project(space, space.above_noise(), d_model.num_wanted);
    const std::size_t holding = eigenvectors_holding_look(space);
    d_sources = std::max(holding, space.strong());
    if (d_model.directions.empty()) {
        return decide_without_geometry(space, holding);
    }
    const std::optional<std::size_t> wanted = explain(space);
    if (!wanted) {
        d_sources = space.strong();
        return finding::under_noise;
    }
    d_direction = d_model.directions[d_taken[*wanted].candidate];
    separate(space, *wanted, holding);
    return finding::found;
}

// A poor antenna or cable scales every source on its sensor, so the candidates are scaled alike.
void signature_estimator::find_weak_sensors(const source_subspace& space,
                                            const simd::planes<complex>& covariance)
{
    const auto relative_to_median = [&](double* values) {
        std::copy_n(values, d_sensors, d_gains.begin());
        std::sort(d_gains.begin(), d_gains.end());
        const double median = d_gains[d_sensors - (space.size() + 1) / 2] + 1e-300;
        std::for_each(values, values + d_sensors, [&](double& each) { each /= median; });
    };
    double* const power = d_numbers.data();
    double* const share = power + d_sensors; // the same with all sources equally strong
    std::fill(d_numbers.begin(), d_numbers.end(), 0);
    for (std::size_t i = 0; i < space.strong(); ++i) {
        for (std::size_t m = 0; m < d_sensors; ++m) {
            const double part = std::norm(space.vectors()[i][m]) / (d_model.powers[m][0] + 1e-60);
            power[m] += part * (space.power(i) - space.noise());
            share[m] += part;
        }
    }
    relative_to_median(power);
    relative_to_median(share);

    // One noisy sensor looks much the same as weak others. Of two sensors, one is weak for certain
    // if they have more power in common than it has in all, and likely if they have next to none.
    bool can_tell = space.strong() > 0 && !space.is_one_sensor(0);
    if (d_sensors == 2 && space.strong() > 0) {
        const double least = std::min(covariance[0][0].real(), covariance[1][1].real());
        can_tell = std::abs(covariance[0][1]) > 0.7 * least || std::min(power[0], power[1]) < 0.004;
    }
    for (std::size_t m = 0; m < d_sensors; ++m) {
        const bool is_weak = can_tell && std::max(power[m], share[m]) < weak_sensor;
        d_gains[m] = is_weak ? std::sqrt(power[m]) : 1;
        double heard = 0; // 1, or 0 on a sensor that is left out
        for (std::size_t i = 0; i < space.size(); ++i) {
            heard += std::norm(space.vectors()[i][m]);
        }
        d_numbers[m] = heard * d_gains[m] * d_gains[m];
    }
    d_real.combine(d_norms[0], nullptr, {d_model.powers.rows(), d_numbers.data(), d_sensors, 0},
                   d_model.num_candidates);
}

/// The first `count` candidates' coordinates on the leading eigenvectors.
void signature_estimator::project(const source_subspace& space, std::size_t eigenvectors,
                                  std::size_t count)
{
    for (std::size_t i = 0; i < eigenvectors; ++i) {
        for (std::size_t m = 0; m < d_sensors; ++m) {
            d_factors[m] = d_gains[m] * space.vectors()[i][m];
        }
        d_simd.combine(d_coordinates[i], nullptr,
                       {d_model.candidates.rows(), d_factors.data(), d_sensors, 0}, count);
    }
}

// The look direction's coordinates are large up to the signal's eigenvector, and only errors after
// it. This is the likeliest place of that step.
std::size_t signature_estimator::eigenvectors_holding_look(const source_subspace& space)
{
    const auto held = d_shares[0];
    held.clear(d_model.num_wanted);
    const auto size = static_cast<double>(space.size());
    std::size_t best = 1;
    double best_likelihood = -HUGE_VAL;
    for (std::size_t count = 1; count <= space.above_noise(); ++count) {
        double most = 0;
        for (std::size_t c = 0; c < d_model.num_wanted; ++c) {
            held.re[c] += std::norm(d_coordinates[count - 1][c]) / (d_norms[0][c] + 1e-300);
            most = std::clamp(held[c], most, 1.0);
        }
        const auto before = static_cast<double>(count);
        const double likelihood =
            -before * std::log(most / before + usual_misfit / size) -
            (size - before) * std::log((1 - most) / (size - before) + usual_misfit / size);
        if (likelihood > best_likelihood) {
            best = count;
            best_likelihood = likelihood;
        }
    }
    return best;
}

signature_estimator::finding
signature_estimator::decide_without_geometry(const source_subspace& space, std::size_t holding)
{
    double misfit = 1;
    double least_rest = 1;
    bool is_held = false;
    for (std::size_t i = 0; i < d_sources; ++i) {
        const double before = misfit;
        misfit =
            std::max(1e-12, misfit - std::norm(d_coordinates[i][0]) / (d_norms[0][0] + 1e-300));
        least_rest = std::min(least_rest, misfit / before);
        is_held |= i + 1 == holding && misfit < plain_misfit && misfit < plain_rest * before;
    }
    if (is_held && holding == d_sources) {
        for (std::size_t i = 0; i < holding; ++i) {
            d_factors[i] = std::conj(d_coordinates[i][0]);
        }
        d_simd.combine(signature(), nullptr, {space.vectors(), d_factors.data(), holding, 0},
                       d_sensors);
        normalize();
        return finding::found;
    }
    // A source outside the main lobe takes at most about 3 / size of the nominal signature.
    const bool is_clear = least_rest > std::max(0.45, 1 - 3 / static_cast<double>(space.size()));
    const bool is_full = d_sources + 1 == space.size(); // the signal must share the last one
    d_sources = space.strong();
    return !is_held && (is_clear || is_full) ? finding::under_noise : finding::unclear;
}

/// Fills d_taken. Returns the place of the wanted signal there, if it has one.
std::optional<std::size_t> signature_estimator::explain(const source_subspace& space)
{
    const std::size_t count = d_model.num_candidates;
    const auto outside = d_shares[0];
    const auto unexplained = d_shares[1];
    const auto noise_dimensions = static_cast<double>(space.size() - d_sources);
    const double floor = least_misfit * noise_dimensions / static_cast<double>(space.size());
    project(space, d_sources, count);
    for (std::size_t i = 0; i < d_sources; ++i) {
        d_unexplained[i].copy_from(d_coordinates[i], count);
    }
    d_simd.powers(outside.re, d_coordinates.rows(), d_sources, count);
    for (std::size_t c = 0; c < count; ++c) {
        outside.re[c] = std::max(0.0, d_norms[0][c] - outside[c]) + floor * d_norms[0][c] + 1e-200;
    }

    std::optional<std::size_t> wanted;
    for (std::size_t round = 0; round < d_sources; ++round) {
        d_simd.powers(unexplained.re, d_unexplained.rows(), d_sources, count);
        std::size_t best = count - 1;
        double best_fit = 0;
        for (std::size_t c = wanted ? d_model.num_wanted : 0; c < count; ++c) {
            const double fit = (c < d_model.num_wanted ? look_preference : 1) * unexplained[c];
            if (fit > best_fit * outside[c]) {
                best = c;
                best_fit = fit / outside[c];
            }
        }
        if (best < d_model.num_wanted) {
            if (outside[best] > worst_misfit * (outside[best] + unexplained[best])) {
                return std::nullopt;
            }
            wanted = round;
        }
        d_taken[round] = {best, outside[best] / (d_norms[0][best] + 1e-200) / noise_dimensions, 0};

        const double length = std::sqrt(unexplained[best]) + 1e-100;
        for (std::size_t i = 0; i < d_sources; ++i) {
            d_factors[i] = d_unexplained[i][best] / length;
        }
        const auto overlaps = d_unexplained[d_sensors];
        d_simd.combine(overlaps, nullptr, {d_unexplained.rows(), d_factors.data(), d_sources, 0},
                       count);
        for (std::size_t i = 0; i < d_sources; ++i) {
            d_simd.add_scaled(d_unexplained[i], -d_factors[i], overlaps, count);
        }
    }
    return wanted ? wanted : source_beside_look();
}

std::optional<std::size_t> signature_estimator::source_beside_look()
{
    std::optional<std::size_t> nearest;
    for (std::size_t round = 0; round < d_sources; ++round) {
        const std::size_t taken = d_taken[round].candidate;
        for (std::size_t c = 0; taken < d_model.directions.size() && c < d_model.num_wanted; ++c) {
            complex sum = 0;
            for (std::size_t m = 0; m < d_sensors; ++m) {
                sum += std::conj(d_model.candidates[m][c]) * d_model.candidates[m][taken];
            }
            const double here = std::norm(sum / static_cast<double>(d_sensors));
            if (here > d_likeness) {
                d_likeness = here;
                nearest = round;
            }
        }
    }
    return d_likeness > beside_look ? nearest : std::nullopt;
}

void signature_estimator::whiten(const source_subspace& space, std::size_t candidate,
                                 simd::split<complex> to) const
{
    to.clear(d_sensors);
    for (std::size_t i = 0; i < d_sources; ++i) {
        const double power = (space.power(i) - space.noise()) * (d_norms[0][candidate] + 1e-100);
        to.set(i, d_coordinates[i][candidate] / std::sqrt(power));
    }
}

// Gram-Schmidt on the whitened signatures, from the most certain one to the wanted one.
void signature_estimator::separate(const source_subspace& space, std::size_t wanted,
                                   std::size_t holding)
{
    const auto norm = [&](simd::split<complex> v) { return d_simd.dot(v, v, d_sensors).real(); };
    const double floor = usual_misfit / static_cast<double>(space.size());
    for (std::size_t round = 0; round < d_sources; ++round) {
        source& each = d_taken[round];
        whiten(space, each.candidate, d_whitened[0]);
        each.uncertainty = std::sqrt(each.misfit + floor) / (norm(d_whitened[0]) + 1e-300);
    }
    const bool is_full = d_sources + 1 == space.size();
    d_taken[wanted].uncertainty /= is_full ? trust_margin_when_full : trust_margin;
    const std::size_t signal = d_taken[wanted].candidate;
    std::sort(d_taken.begin(), d_taken.begin() + static_cast<long>(d_sources),
              [](const source& a, const source& b) { return a.uncertainty < b.uncertainty; });

    for (std::size_t k = 0;; ++k) {
        const auto v = d_whitened[k];
        whiten(space, d_taken[k].candidate, v);
        // Whitening magnifies the errors on eigenvectors that are weaker than the signal, where
        // little of it can be. A Wiener factor weighs the two.
        const double signal_power = 1 / (norm(v) + 1e-300);
        for (std::size_t i = holding; d_taken[k].candidate == signal && !is_full && i < d_sources;
             ++i) {
            const double ratio = signal_power / space.power(i);
            v.set(i, v[i] / (1 + (d_taken[k].misfit + floor) / usual_overlap * ratio * ratio));
        }
        for (std::size_t j = 0; j < k; ++j) {
            d_simd.add_scaled(v, -d_simd.dot(d_whitened[j], v, d_sensors), d_whitened[j],
                              d_sensors);
        }
        d_simd.scale(v, 1 / std::sqrt(norm(v) + 1e-300), d_sensors);
        if (d_taken[k].candidate == signal) {
            for (std::size_t i = 0; i < d_sources; ++i) {
                d_factors[i] = std::conj(v[i]) * std::sqrt(space.power(i) - space.noise());
            }
            break;
        }
    }
    d_simd.combine(signature(), nullptr, {space.vectors(), d_factors.data(), d_sources, 0},
                   d_sensors);
    normalize();
}

void signature_estimator::use_nominal()
{
    d_direction.reset();
    d_likeness = 0;
    for (std::size_t m = 0; m < d_sensors; ++m) {
        signature().set(m, d_gains[m] * d_model.nominal[m]);
    }
}

void signature_estimator::normalize()
{
    const double nominal =
        std::accumulate(d_model.nominal.begin(), d_model.nominal.end(), 0.0,
                        [](double sum, complex each) { return sum + std::norm(each); });
    const double power = d_simd.dot(signature(), signature(), d_sensors).real();
    d_simd.scale(signature(), std::sqrt(nominal / (power + 1e-250)), d_sensors);
}

} // namespace gr::ortho
