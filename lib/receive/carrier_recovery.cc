// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/carrier_recovery.h"

#include "dsp/clean_sample.h"
#include "lattice/slicer.h"

namespace gr::ortho
{
namespace
{

constexpr std::int64_t frame = front_frame::length;
constexpr std::size_t longest_span = clock_recovery::frame + 8;
// A sweep of 10^-3 rad a symbol squared is 230 Hz/s at 1200 Bd: a low orbit overhead at 70 cm.
constexpr double fastest_sweep = 1e-3;
// The middle of the band is good to about this, in radians a symbol. Following its every change
// would only disturb the equalizer's start.
constexpr double band_error = 0.2;
// The share of the equalizer's carrier offset that is taken over in each frame. It is small enough
// for the equalizer to follow as the filter moves.
constexpr double steering = 1.0 / 8;

line_follower::design power_line(double order)
{
    return {frame, 16,   {{64, 64}, {128, 128}, {256, 256}, {512, 512}, {1536, 512}},
            4,     M_PI, order * fastest_sweep,
            400};
}

} // namespace

// The power whose line gives the carrier's phase with the least error, noise aside.
carrier_recovery::symmetry carrier_recovery::symmetry_of(const receiver_layout& layout)
{
    if (layout.modulation == "offset") {
        return {};
    }
    const slicer points(layout.constellation);
    const auto count = static_cast<double>(layout.constellation.size());
    symmetry best;
    double best_merit = 0;
    for (int squarings = 1; squarings <= 4; ++squarings) {
        for (const bool favours_corners : {false, true}) {
            const symmetry each{squarings, favours_corners};
            std::complex<double> sum;
            double energy = 0;
            for (std::size_t i = 0; i < layout.constellation.size(); ++i) {
                const double size = std::pow(power_of(points[i]), favours_corners ? 2 : 1);
                sum += std::polar(size, each.order() * std::arg(points[i]));
                energy += size * size;
            }
            const double merit = power_of(sum) / (count * energy * each.order() * each.order());
            if (merit > 1.01 * best_merit + 1e-9) {
                best_merit = merit;
                best = {squarings, favours_corners, std::arg(sum)};
            }
        }
    }
    return best;
}

carrier_recovery::carrier_recovery(const receiver_layout& layout)
    : d_has_offset_rails(layout.modulation == "offset"),
      d_turn(layout.modulation == "pi/4" ? M_PI / 4 : 0), d_symmetry(symmetry_of(layout)),
      d_line(power_line(d_symmetry.order())), d_samples(layout.num_inputs, 2 * longest_span),
      d_combined(1, 2 * longest_span), d_weights(layout.num_inputs)
{
    reset();
}

void carrier_recovery::reset()
{
    d_line.reset();
    std::fill(d_weights.begin(), d_weights.end(), 0);
    d_measured = 0;
    d_frequency = 0;
    d_taken = {};
    d_is_clear = false;
}

void carrier_recovery::survey(sample_store& store, double time, bool is_steady)
{
    if (is_steady || d_is_clear) {
        return;
    }
    const std::optional<double> centre = store.band_centre(time - 2 * clock_recovery::frame, time);
    if (centre && std::abs(*centre - d_frequency) > band_error) {
        d_frequency = *centre;
    }
}

void carrier_recovery::measure(sample_store& store, const clock_recovery& clock)
{
    const std::int64_t n = clock.timed() - d_measured;
    if (n > 0) {
        const double start = clock.time_of(d_measured);
        measure_span(store, start, clock.time_of(d_measured + 1) - start, n);
        d_measured += n;
    }
}

void carrier_recovery::measure_span(sample_store& store, double start, double step, std::size_t n)
{
    const std::size_t each = d_has_offset_rails ? 2 : 1; // samples a symbol
    const std::size_t count = n * each;
    const double spacing = step / static_cast<double>(each);
    for (std::size_t input = 0; input < store.inputs(); ++input) {
        store.tune(input, start, start + step * static_cast<double>(n), d_frequency);
        store.read(start, spacing, d_samples[input], count);
        (d_samples[input] + count).clear(simd::max_lanes);
    }
    combine(store.inputs(), count);
    const front_loops::row y = d_combined[0];
    const double energy = d_simd.dot(y, y, count).real();
    // The line must not depend on how each span was tuned, so the carrier is put back.
    const phase_curve back{-d_turn * static_cast<double>(d_measured % 8),
                           d_frequency * spacing - d_turn};
    d_loops.spin(y, back,
                 energy > silent_power
                     ? static_cast<float>(std::sqrt(static_cast<double>(count) / energy))
                     : 0,
                 y, count);
    d_loops.strip_modulation(y, d_symmetry.squarings, d_symmetry.favours_corners, count);
    if (d_has_offset_rails) {
        // Squares are positive on the in-phase symbols, and negative half a symbol later.
        const auto half_back = std::polar(1.0F, static_cast<float>(-d_frequency));
        for (std::size_t i = 0; i < n; ++i) {
            y.set(i, y[2 * i] - times(y[2 * i + 1], half_back));
        }
    }
    d_line.push(y, n);
}

// Maximal-ratio combining, by one step of power iteration a span. That keeps the phase of the sum.
void carrier_recovery::combine(std::size_t inputs, std::size_t n)
{
    const front_loops::row y = d_combined[0];
    if (inputs == 1) {
        y.copy_from(d_samples[0], n + simd::max_lanes);
        return;
    }
    const simd::row_sum<sample> sum{d_samples.rows(), d_weights.data(), inputs, 0};
    const auto energy_of = [&](front_loops::row x) {
        return static_cast<double>(d_simd.dot(x, x, n).real());
    };
    d_simd.combine(y, nullptr, sum, n);
    // Weights that do worse than one antenna belong to another signal, or to none.
    for (std::size_t input = 0; input < inputs; ++input) {
        if (energy_of(d_samples[input]) > 1.5 * energy_of(y)) {
            y.copy_from(d_samples[input], n + simd::max_lanes);
        }
    }
    const double energy = energy_of(y);
    if (energy <= silent_power) {
        return;
    }
    float norm = 0;
    for (std::size_t input = 0; input < inputs; ++input) {
        d_weights[input] = d_simd.dot(y, d_samples[input], n) / static_cast<float>(energy);
        norm += power_of(d_weights[input]);
    }
    for (sample& weight : d_weights) {
        weight /= std::sqrt(norm);
    }
    d_simd.combine(y, nullptr, sum, n);
}

void carrier_recovery::choose_alias(sample_store& store, double time, phase_curve& line)
{
    // Up to the fourth power, every promised carrier is nearer to 0 than its aliases are, so the
    // band is believed only in part.
    const double trust = d_symmetry.squarings <= 2 ? 0.7 : 1;
    const double centre = store.band_centre(time - frame, time + lookahead).value_or(0);
    const double turns =
        std::round((d_symmetry.order() * trust * centre - line.frequency) / (2 * M_PI));
    line.frequency += 2 * M_PI * turns;
    d_line.shift(2 * M_PI * turns);
}

front_frame carrier_recovery::next(sample_store& store, const clock_recovery& clock,
                                   std::optional<double> residue, sliding_rows& out)
{
    const std::int64_t symbol = d_line.position();
    const double start = clock.time_of(symbol);
    const double step = (clock.time_of(symbol + frame - 1) - start) / (frame - 1);
    const double order = d_symmetry.order();
    line_follower::frame_fit fit = d_line.next(residue.has_value());
    const bool has_appeared = fit.is_new || (fit.is_clear && !d_is_clear && !residue);
    d_is_clear = fit.is_clear;

    phase_curve carrier{d_taken.phase, d_frequency + steering * residue.value_or(0)};
    bool is_abrupt = true;
    if (fit.is_found) {
        if (has_appeared) {
            choose_alias(store, start, fit.curve);
        }
        carrier = fit.curve * (1 / order);
        carrier.phase =
            d_taken.phase +
            std::remainder(fit.curve.phase - d_symmetry.phase - order * d_taken.phase, 2 * M_PI) /
                order;
        is_abrupt = has_appeared;
    }
    if (fit.is_clear || residue) {
        d_frequency = carrier.from(frame).frequency;
    }
    const phase_curve change{carrier.phase - d_taken.phase,
                             is_abrupt ? carrier.frequency - d_taken.frequency : 0};
    d_taken = carrier.from(frame);
    d_taken.phase = std::remainder(d_taken.phase, 2 * M_PI);

    const double tuned = carrier.from(frame / 2.0).frequency;
    const phase_curve rest{-carrier.phase - d_turn * static_cast<double>(symbol % 8),
                           (tuned * step - carrier.frequency - d_turn) / 2, -carrier.sweep / 4};
    const std::int64_t first = out.append(2 * frame);
    for (std::size_t input = 0; input < store.inputs(); ++input) {
        const front_loops::row y = d_samples[0];
        store.tune(input, start, start + step * (frame + 1), tuned);
        store.read(start, step / 2, y, 2 * frame + 1);
        // Rails can be told apart only on an antenna that has the phase of the sum.
        const double own_phase = d_has_offset_rails ? std::arg(d_weights[input]) : 0;
        d_loops.spin(y, {rest.phase - own_phase, rest.frequency, rest.sweep}, 1, y, 2 * frame + 1);
        // With its late rail read half a symbol later, an offset signal is an ordinary one.
        out.at(input, first).copy_from({y.re, y.im + (d_has_offset_rails ? 1 : 0)}, 2 * frame);
    }
    return {tuned, change, fit.is_clear, fit.is_new, clock.is_found(), clock.offset()};
}

} // namespace gr::ortho
