// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/blind_search.h"

#include "dsp/clean_sample.h"

#include <array>

namespace gr::ortho
{
namespace
{

// Taps for each input, about half a symbol apart. An open eye needs no more than `few_taps`.
constexpr std::array<std::size_t, 6> filter_lengths{1, 3, 5, 9, 17, 33};
constexpr std::size_t few_taps = 3;
constexpr std::size_t most_rows = 72; // the cost of whitening grows with their square
constexpr std::size_t symbols_for_each_row = 7;
// A row that is this far below the input after whitening is rounding error or an empty band.
constexpr double empty_row = 1e-5;

constexpr int most_eye_iterations = 24;
constexpr int quick_eye_iterations = 6;
constexpr int most_decision_iterations = 8;
// The bare iteration overshoots when the output is nearly Gaussian. This much of the old weights
// steadies it.
constexpr float eye_inertia = 0.25F;
constexpr double settled = 3e-4; // the squared change of weights of unit norm
constexpr std::size_t other_starts = 3;

// The clarity that a finding needs: more than a link that could not hold its lock, and 3.5
// standard deviations above none.
constexpr double least_clarity = 0.09;
constexpr double least_clarity_in_one_symbol = 2.5;
constexpr double clear_enough = 0.6; // to stop looking for better
// Fitting k weights to decisions on n symbols of noise gives up to this x sqrt(k / n) of clarity.
constexpr double overfit = 1.2;
// A filter that is fitted to a real constellation's line raises it by this much for each weight.
constexpr double line_overfit = 4;
constexpr double radial_of_noise = 0.4; // the mean of (1 - |x|)^2 for real noise of unit power
constexpr double faint_line = 7;        // likely enough to be worth following

// Decisions that correlate this well with earlier ones are a tone or an idle pattern.
constexpr double repetitive = 0.5;
constexpr std::size_t longest_period = 16;

} // namespace

blind_search::blind_search(std::size_t inputs, std::size_t sps)
    : d_inputs(inputs), d_spacing(std::max<std::int64_t>(static_cast<std::int64_t>(sps) / 2, 1)),
      d_most_taps(std::min({filter_lengths.back(), most_rows / inputs,
                            2 * (reach * sps / static_cast<std::size_t>(d_spacing)) + 1})),
      d_carrier_search(longest_window), d_rows(d_most_taps * inputs, longest_window),
      d_signals(num_signals, longest_window), d_weights(d_rows.size()),
      d_other_weights(d_rows.size()), d_sps(static_cast<std::int64_t>(sps))
{
}

bool blind_search::run(const sample_history& history, const request& asked, const alphabet& points)
{
    const auto count = static_cast<double>(asked.count);
    const double power = history.mean_power(
        asked.first_sample, asked.first_sample + static_cast<std::int64_t>(asked.count) * d_sps);
    if (!(power > silent_power)) {
        return false;
    }
    d_asked = asked;
    d_scale = 1 / std::sqrt(power);
    d_num_rows = 0;
    const double needed = std::max(least_clarity, least_clarity_in_one_symbol / std::sqrt(count));
    d_found.clarity = needed;

    const std::size_t taps = std::min({asked.is_thorough ? d_most_taps : few_taps, d_most_taps,
                                       asked.count / symbols_for_each_row / d_inputs});
    start_from(0);
    for (const std::size_t length : filter_lengths) {
        const std::size_t rows = std::min(length, taps) * d_inputs;
        if (rows > d_num_rows && d_found.clarity < clear_enough) {
            add_rows(history, rows);
            open_eye(points);
            try_decisions(points);
        }
    }
    // The first start may have led to an interferer, or to a path that equalizes badly.
    const std::size_t starts = asked.is_thorough ? std::min(other_starts + 1, d_num_rows) : 0;
    for (std::size_t start = 1; start < starts && d_found.clarity < clear_enough; ++start) {
        start_from(std::min(start * start, d_num_rows - 1));
        open_eye(points);
        try_decisions(points);
    }
    return d_found.clarity > needed;
}

// Modified Gram-Schmidt, to rows of unit power.
void blind_search::add_rows(const sample_history& history, std::size_t rows)
{
    const std::size_t count = d_asked.count;
    for (; d_num_rows < rows; ++d_num_rows) {
        const auto row = d_rows[d_num_rows];
        const auto tap = static_cast<std::int64_t>(d_num_rows / d_inputs);
        const std::int64_t offset = (tap % 2 == 1 ? tap + 1 : -tap) / 2 * d_spacing - d_spacing / 2;
        std::int64_t time = d_asked.first_sample + offset;
        for (std::size_t i = 0; i < count; ++i, time += d_sps) {
            wide sum;
            for (std::int64_t each = time; each < time + d_spacing; ++each) {
                sum += history.at(each)[d_num_rows % d_inputs];
            }
            row.set(i, bin(sum * d_scale));
        }
        const float share = 1 / static_cast<float>(count);
        for (std::size_t k = 0; k < d_num_rows; ++k) {
            d_simd.add_scaled(row, -d_simd.dot(d_rows[k], row, count) * share, d_rows[k], count);
        }
        const float left = d_simd.dot(row, row, count).real() * share;
        d_simd.scale(row, left > empty_row ? 1 / std::sqrt(left) : 0, count);
    }
}

void blind_search::start_from(std::size_t row)
{
    // A trace of the other inputs, in case this row is of a dead antenna.
    std::fill(d_weights.begin(), d_weights.end(), bin{});
    std::fill_n(d_weights.begin(), d_inputs, bin{0.01F});
    d_weights[row] = 1;
}

void blind_search::filter()
{
    d_simd.combine(d_signals[output], nullptr, {d_rows.rows(), d_weights.data(), d_num_rows, 0},
                   d_asked.count);
}

// Least squares toward the target, which on orthonormal rows is a correlation. The output gets
// unit power. Returns the squared change of the weights.
double blind_search::fit_target(float inertia)
{
    const float share = 1 / static_cast<float>(d_asked.count);
    float norm = 1e-30F;
    bin overlap;
    for (std::size_t k = 0; k < d_num_rows; ++k) {
        const bin old = d_weights[k];
        d_weights[k] = d_simd.dot(d_signals[target], d_rows[k], d_asked.count) * share;
        d_weights[k] += inertia * old;
        norm += power_of(d_weights[k]);
        overlap += times(std::conj(old), d_weights[k]);
    }
    for (std::size_t k = 0; k < d_num_rows; ++k) {
        d_weights[k] /= std::sqrt(norm);
    }
    filter();
    return 1 - power_of(overlap) / norm;
}

// Each step fits y (2 - |y|^2) + E[y^2] conj(y), the gradient of the fourth cumulant. The last
// term is for real constellations. Without it, one symbol plus j times another would do as well.
void blind_search::open_eye(const alphabet& points)
{
    const std::size_t count = d_asked.count;
    const auto y = d_signals[output];
    const auto wanted = d_signals[target];
    const auto twice = d_signals[carrier];
    filter();
    if (d_num_rows == 1) {
        return;
    }
    bool has_line = false;
    if (points.line_order() == 2) {
        const auto line = d_carrier_search.find(y, count, points, d_asked.widest_offset);
        has_line = line.strength > faint_line;
        fill_with_carrier(twice, count, 2 * line.frequency, 0);
    }
    const int iterations = d_asked.is_thorough ? most_eye_iterations : quick_eye_iterations;
    for (int iteration = 0; iteration < iterations; ++iteration) {
        for (std::size_t i = 0; i < count; ++i) {
            const float gain = 2 - (y.re[i] * y.re[i] + y.im[i] * y.im[i]);
            wanted.re[i] = gain * y.re[i];
            wanted.im[i] = gain * y.im[i];
        }
        if (has_line) {
            bin mean;
            for (std::size_t i = 0; i < count; ++i) {
                mean += times(times(y[i], y[i]), std::conj(twice[i]));
            }
            mean /= static_cast<float>(count);
            for (std::size_t i = 0; i < count; ++i) {
                wanted.set(i, wanted[i] + times(times(mean, twice[i]), std::conj(y[i])));
            }
        }
        if (fit_target(eye_inertia) < settled) {
            break;
        }
    }
}

// Leaves the weights as they were, so that a longer filter can start from them.
void blind_search::try_decisions(const alphabet& points)
{
    const std::size_t count = d_asked.count;
    const auto fitted = static_cast<double>(d_num_rows - 1);
    const auto line =
        d_carrier_search.find(d_signals[output], count, points, d_asked.widest_offset);
    if (line.strength <
        d_asked.least_line + (points.line_order() == 2 ? line_overfit * fitted : 0)) {
        return;
    }
    // The line may leave more phases open than the constellation's symmetry does.
    finding candidate{line.frequency, line.phase, -std::numeric_limits<double>::infinity()};
    for (int turn = 0; turn < points.line_order() / points.symmetry(); ++turn) {
        const double phase = line.phase + 2 * M_PI * turn / points.line_order();
        fill_with_carrier(d_signals[carrier], count, line.frequency, phase);
        if (const double clarity = decide(points); clarity > candidate.clarity) {
            candidate = {line.frequency, phase, clarity};
        }
    }
    keep_if_best(candidate, points);

    d_other_weights = d_weights;
    const double allowance = overfit * std::sqrt(fitted / static_cast<double>(count));
    fill_with_carrier(d_signals[carrier], count, candidate.frequency, candidate.phase);
    decide(points);
    double change = 1;
    for (int iteration = 0; iteration < most_decision_iterations && change > settled; ++iteration) {
        change = fit_target(0);
        follow_decisions(candidate);
        candidate.clarity = decide(points) - allowance;
    }
    keep_if_best(candidate, points);
    d_weights = d_other_weights;
}

// Makes the decisions, with the carrier on them, the target. Returns their mean clarity.
double blind_search::decide(const alphabet& points)
{
    double sum = 0;
    double radial = 0;
    for (std::size_t i = 0; i < d_asked.count; ++i) {
        const bin phasor = d_signals[carrier][i];
        const wide soft = wide(times(d_signals[output][i], std::conj(phasor))) * points.size();
        const wide decision = points.nearest(soft);
        sum += points.clarity(soft, decision);
        radial += std::pow(1 - times(soft, std::conj(decision)).real(), 2);
        d_signals[target].set(i, times(bin(decision), phasor));
    }
    const auto count = static_cast<double>(d_asked.count);
    // BPSK through real echoes has a perfect phase, and only its sizes show that the eye is closed.
    const bool is_bpsk = points.is_psk() && points.symmetry() == 2;
    return is_bpsk ? std::min(sum / count, 1 - radial / count / radial_of_noise) : sum / count;
}

// Corrects the carrier by the phase errors in the two halves of the window.
void blind_search::follow_decisions(finding& candidate)
{
    const std::size_t half = d_asked.count / 2;
    const double early = std::arg(d_simd.dot(d_signals[target], d_signals[output], half));
    const double late =
        std::arg(d_simd.dot(d_signals[target] + half, d_signals[output] + half, half));
    const double slope = d_asked.widest_offset > 0 ? late - early : 0;
    candidate.frequency += slope / static_cast<double>(half);
    candidate.phase += (early + late) / 2 - slope;
    fill_with_carrier(d_signals[carrier], d_asked.count, candidate.frequency, candidate.phase);
}

void blind_search::keep_if_best(const finding& candidate, const alphabet& points)
{
    if (candidate.clarity > d_found.clarity && !is_repetitive(points)) {
        d_found = candidate;
        d_signals[best_output].copy_from(d_signals[output], d_asked.count);
    }
}

bool blind_search::is_repetitive(const alphabet& points) const
{
    const auto decisions = d_signals[target];
    const std::size_t count = d_asked.count - longest_period;
    const double energy = d_simd.dot(decisions, decisions, count).real();
    // Points with a mean, as in on-off keying, correlate by that much anyway.
    const double mean = points.line_order() == 1 ? power_of(points.line() / points.size()) : 0;
    const double limit = mean + repetitive * (1 - mean);
    for (std::size_t period = 1; period <= longest_period; ++period) {
        if (std::abs(d_simd.dot(decisions, decisions + period, count)) > limit * energy) {
            return true;
        }
    }
    return false;
}

} // namespace gr::ortho
